"""A line's skeleton taken apart as Ha (5.1) and Jayarathna (3.3 to 3.5) do, and grown back."""

import numpy as np

from tallyhand.kernels.base import Ints, Mask
from tallyhand.kernels.skeleton import (
    Graph,
    merge_across_junctions,
    nearest_segment,
    split_at_turns,
)

SHORTEST_SEGMENT = 5
"""In pixels. Jayarathna takes a direction over as many, and both papers drop what is shorter."""
ABRUPT_TURN = np.radians(55)
"""More than one of the eight directions that Jayarathna's traversal knows."""
# In a line, a stroke that runs on may be the next character's, so little is merged.
_SMOOTH_IN_LINE = np.radians(12)
_SHARP_TURN = np.radians(50)  # Ha splits only at junctions, but digits also meet end to end
_DUMMY_ASPECT = 4  # T_dummy, for which Ha searched 4 to 6


def singular_segments(graph: Graph, at_turns: bool = True) -> tuple[list[Ints], list[bool]]:
    """Ha's segments, and which of them are long and level enough to be the dummy symbol."""
    segments = split_at_turns(graph, _SHARP_TURN if at_turns else np.inf)
    sides = [np.ptp(points, axis=0) + 1 for points in segments]
    return segments, [bool(width > _DUMMY_ASPECT * height) for height, width in sides]


def line_strokes(graph: Graph) -> tuple[list[Ints], list[bool]]:
    """Jayarathna's strokes, and which of them are major."""
    return merge_across_junctions(split_at_turns(graph, ABRUPT_TURN), graph.forks, _SMOOTH_IN_LINE)


def grow_segments(
    mask: Mask, graph: Graph, segments: list[Ints], groups: Ints | None = None
) -> tuple[Ints, Ints, Ints]:
    """For each pixel the rank of its nearest segment, by group and then from the left.

    With it, for each rank: its index in `segments` (-1 for a dot), and its group. `groups`
    numbers the pixels' groups. `mask` has some ink.
    """
    # A dot has no segment, and a small mark's is its only one.
    ends = {tuple(point) for point in graph.ends.tolist()}
    kept = [
        (points, index)
        for index, points in enumerate(segments)
        if len(points) >= SHORTEST_SEGMENT or {tuple(points[0]), tuple(points[-1])} <= ends
    ]
    kept += [(point[None], -1) for point in graph.nodes[graph.degrees == 0]]
    kept = kept or [(np.argwhere(mask), -1)]
    nearest = nearest_segment([points for points, _ in kept], mask.shape)
    owners, columns = nearest[mask], np.nonzero(mask)[1]
    sizes = np.bincount(owners, minlength=len(kept))
    middles = np.bincount(owners, columns, len(kept)) / sizes.clip(1)
    group = np.array([0 if groups is None else groups[tuple(points[0])] for points, _ in kept])
    order = np.lexsort((middles, group, sizes == 0))[: np.count_nonzero(sizes)]
    rank = np.zeros(len(kept), np.int64)
    rank[order] = np.arange(len(order))
    return rank[nearest], np.array([index for _, index in kept])[order], group[order]
