"""Users' files, local or at a URL: reaching them, writing them whole, and reading their text."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .storage import address_of, drafted, is_local, locate, shown, storage_errors, write_whole
    from .text import read_csv, read_text, split_rows
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
