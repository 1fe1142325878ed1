"""`tallyhand demo`: a drawn archive, read and scored."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .tour import run_demo
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
