"""From a placed cell to what a reader looks at: its crop, its ink, and its line of writing."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .cells import BOX_MARGIN, TABLE_MARGIN, cut_cell, without_sides
    from .cutting import cut_cells, cut_field
    from .ink import (
        FRAMES_IN_HEIGHT,
        VIEW_HEIGHT,
        FieldInk,
        at_full_strength,
        find_ink,
        view_width,
    )
    from .line import LINE_HEIGHT, LINE_MARGIN, Line, find_line
    from .struck import STRUCK_ODDS
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
