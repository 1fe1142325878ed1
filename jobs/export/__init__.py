"""Taking a corrected table away: CSV, XLSX, Parquet and PAGE XML."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .results import export_results
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
