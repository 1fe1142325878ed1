"""A skeleton's segments, split at turns and merged across junctions (Jayarathna, 3.3 to 3.5)."""

from collections import defaultdict
from itertools import combinations, pairwise

import cv2
import numpy as np

from tallyhand.kernels.base import Ints, Mask

from .graph import Graph, angle_between, direction

_LOOK_AHEAD = 5
_ARM = 8


def split_at_turns(graph: Graph, least_turn: float) -> list[Ints]:
    """Segments from junction to junction, cut again where the written direction changes."""
    turns = {tuple(point) for point in graph.corners(_LOOK_AHEAD, least_turn).tolist()}
    segments = []
    for index in range(len(graph.joints)):
        points = graph.segment(index)
        places = [i for i, point in enumerate(points.tolist()) if tuple(point) in turns]
        segments += [points[a : b + 1] for a, b in pairwise([0, *places, len(points) - 1])]
    return segments


def merge_across_junctions(
    segments: list[Ints], junctions: Ints, most_turn: float
) -> tuple[list[Ints], list[bool]]:
    """Segments that run on smoothly through a junction become one, and are marked as major."""
    meeting = defaultdict(list)
    for index, points in enumerate(segments):
        for side, arm in enumerate((points[:_ARM], points[::-1][:_ARM])):
            distances = abs(junctions - arm[0]).max(axis=1)
            if len(junctions) and distances.min() <= 2:
                meeting[distances.argmin()].append(((index, side), direction(arm.copy())))
    joins = sorted(
        (np.pi - angle_between(one_way, other_way), one, other)
        for arms in meeting.values()
        for (one, one_way), (other, other_way) in combinations(arms, 2)
    )
    partner: dict[tuple[int, int], tuple[int, int]] = {}
    for turn, one, other in joins:
        if turn < most_turn and one not in partner and other not in partner:
            partner |= {one: other, other: one}

    merged, major, done = [], [], set()
    ends = [(index, side) for index in range(len(segments)) for side in (0, 1)]
    # Chains are walked from a free end; what is then left over is closed.
    for start in sorted(ends, key=partner.__contains__):
        chain, at = [], start
        while at[0] not in done:
            done.add(at[0])
            chain.append(segments[at[0]][:: 1 - 2 * at[1]])
            at = partner.get((at[0], 1 - at[1]), at)
        if chain:
            merged.append(np.concatenate(chain))
            major.append(len(chain) > 1)
    return merged, major


def nearest_segment(segments: list[Ints], shape: tuple[int, ...]) -> Ints:
    """For every pixel, the index of the nearest segment: the segments grown back into ink."""
    seeds = np.full(shape, -1)
    for index, points in enumerate(segments):
        seeds[points[:, 0], points[:, 1]] = index
    away: Mask = seeds < 0
    _, nearest = cv2.distanceTransformWithLabels(
        away.view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    return seeds[~away][nearest - 1]
