"""Reading images that a Python program holds, in its own process and with no files written."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .reading import read_fields, read_page
    from .records import FieldReading, PageReading
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
