"""Training the papers' model: cut rules, length, classifiers and confidence."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .alignment import align_fields
    from .training import train_parts
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
