"""Users' files, local or at a URL: reaching them, writing them whole, and reading their tables."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .cells import Rows, has_decimals, intact, plain_name, warn_of_thousands, whole_number
    from .remote import list_folder, may_pass, own_connection, patiently, speaks
    from .storage import address_of, drafted, is_local, locate, shown, storage_errors, write_whole
    from .table import (
        HEADER_WITHIN,
        TABLE_ENDINGS,
        NoHeaderError,
        only_sheet,
        read_grids,
        read_table,
    )
    from .text import read_bytes, read_text
    from .toml import escaped_paths, parse_toml
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
