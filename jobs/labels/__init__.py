"""Labelled images, as `train`, `adapt`, `evolve` and `score` take them."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .labelled import is_parquet, is_transcription, iter_labelled
    from .record import Labelled, as_png
    from .tables import (
        FILE_COLUMNS,
        LABEL_COLUMNS,
        as_written,
        find_table,
        image_bytes,
        plain_split,
    )
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
