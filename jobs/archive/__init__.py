"""An archive's scans: listing folders, bundles and tables, and opening what they hold."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .items import CANNOT_OPEN, Item, Opener, cannot_open, digest_of
    from .listing import Archive
    from .scans import Box, Scans, crop, upright, upright_box, widened
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
