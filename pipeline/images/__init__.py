"""Scans of every format, as upright grey arrays."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .gray import check_size, to_eight_bits, to_gray
    from .levels import dark_on_light, is_negative, levelled
    from .scan import Scan, decode_image
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
