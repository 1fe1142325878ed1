"""From a binary image to its skeleton, and from the skeleton to a graph."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .background import (
        GAP,
        HOLE,
        LOWER_BASE,
        LOWER_BRANCH,
        UPPER_BASE,
        UPPER_BRANCH,
        Background,
        follow,
        thin_background,
    )
    from .buds import clean_skeleton
    from .datta_parui import thin_in_parallel
    from .graph import Graph, direction, skeleton_graph
    from .hilditch import thin
    from .segments import merge_across_junctions, nearest_segment, split_at_turns
    from .smoothing import smooth
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
