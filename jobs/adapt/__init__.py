"""Adapting the reader to one archive's hands."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .tuning import adapt_model
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
