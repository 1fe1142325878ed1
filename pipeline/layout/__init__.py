"""The TOML description of a form."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .checks import Check, Number, Operand
    from .codes import plain_code
    from .load import load_layout, parse_layout
    from .ready import FORMS, Print, find_layout
    from .records import Expected, Field, Layout, Table
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
