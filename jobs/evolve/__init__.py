"""Extracting and evolving digit templates on Dask."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .evolution import evolve_templates
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
