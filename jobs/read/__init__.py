"""`tallyhand read`: find the backlog, schedule it in shards, and run them on Dask."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .options import read_archive
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
