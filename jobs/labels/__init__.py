"""Labelled images, as `train`, `adapt`, `evolve` and `score` take them."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .labelled import Labelled, find_csv, image_bytes, iter_labelled
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
