"""Making, editing and checking layouts."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .check import check_layout
    from .editor import editor_app
    from .new import new_layout
    from .pack import pack_for_sharing
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
