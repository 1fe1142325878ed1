"""One page in, readings out. `docs/python.md` describes every name that is offered here."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .base import InputError as InputError
    from .interface import FieldReading as FieldReading
    from .interface import PageReading as PageReading
    from .interface import read_fields as read_fields
    from .interface import read_page as read_page
    from .layout import load_layout as load_layout
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
