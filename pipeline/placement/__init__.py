"""Where a layout's fields lie on a page."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .flattening import flatten
    from .form import Cell, Form, Placement, place, require_print
    from .printing import UnlikeSheetError, make_print
    from .registration import find_features, project, register, resized
    from .spread import place_all
    from .surveying import survey
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
