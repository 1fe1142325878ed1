"""From what a reader thinks, and what the layout knows, to a text and a status."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .comb import either, join_boxes
    from .statuses import decide_page
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
