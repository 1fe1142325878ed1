"""The papers' algorithms on plain arrays. `docs/python.md` describes every name offered here."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .skeleton import thin as thin
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
