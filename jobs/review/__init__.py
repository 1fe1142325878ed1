"""The review page: what it shows, and what it stores."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .app import review_app
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
