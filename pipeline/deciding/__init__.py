"""From what a reader thinks, and what the layout knows, to a text and a status."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .comb import either, join_boxes
    from .dittos import follow_dittos, repeats
    from .rules import broken_rule
    from .statuses import decide_page
    from .steering import clear_text, reweighed, unlisted
    from .words import by_meaning, join_ticks
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
