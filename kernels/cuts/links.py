"""Runs of segments as shapes, and the graph of shapes that may follow each other (Ha, 5)."""

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

_MOST_SEGMENTS = 14
_MOST_OVERLAP = 0.7
_LEAST_SHARED_HEIGHT = 0.2


@jit
def segment_runs(segments: Ints, groups: Ints, widest: float) -> tuple[Ints, Ints]:
    """Spans (n, 2), by their end, and boxes (n, 4) of the runs that lie within one group.

    `segments` is each segment's box: left, top, right and bottom.
    """
    found, size = np.empty((len(segments) * _MOST_SEGMENTS, 6), np.int64), 0
    for stop in range(1, len(segments) + 1):
        left, top, right, bottom = segments[stop - 1]
        for first in range(stop - 1, max(stop - _MOST_SEGMENTS, 0) - 1, -1):
            left, top = min(left, segments[first, 0]), min(top, segments[first, 1])
            right, bottom = max(right, segments[first, 2]), max(bottom, segments[first, 3])
            if groups[first] != groups[stop - 1] or (right - left > widest and first < stop - 1):
                break
            for k, value in enumerate((first, stop, left, top, right, bottom)):
                found[size, k] = value
            size += 1
    return found[:size, :2].copy(), found[:size, 2:].copy()


@jit
def shape_links(
    spans: Ints, boxes: Ints, minor: Mask, segments: int, height: int
) -> tuple[Ints, Floats]:
    """Links (n, 2) in the order of their end. Shape i is node i + 1; Root is 0, and End the last.

    With them, (n, 3): the overlap of equation 10, the misalignment of 11, and whether the two
    share a segment. A `minor` shape is no digit, so it may lie anywhere.
    """
    links, costs = [(0, 0)], [(0.0, 0.0, 0.0)]
    for j in range(len(spans)):
        if spans[j, 0] == 0:
            links.append((0, j + 1))
            costs.append((0.0, 0.0, 0.0))
        for i in range(j):
            shared = spans[i, 1] - spans[j, 0]
            if not 0 <= shared <= 1 or spans[i, 0] >= spans[j, 0] or spans[i, 1] >= spans[j, 1]:
                continue
            a, b = boxes[i], boxes[j]
            across = max(min(a[2], b[2]) - max(a[0], b[0]), 0)
            down = min(a[3], b[3]) - max(a[1], b[1])
            both = max(a[3], b[3]) - min(a[1], b[1])
            if minor[i] or minor[j]:
                if not shared:
                    links.append((i + 1, j + 1))
                    costs.append((0.0, 0.0, 0.0))
            elif across < _MOST_OVERLAP * both and down > _LEAST_SHARED_HEIGHT * both:
                step = (a[1] + a[3] - b[1] - b[3]) / 2 / height
                links.append((i + 1, j + 1))
                costs.append((across / min(a[2] - a[0], b[2] - b[0]), step**2, float(shared)))
    for i in range(len(spans)):
        if spans[i, 1] == segments:
            links.append((i + 1, len(spans) + 1))
            costs.append((0.0, 0.0, 0.0))
    return np.array(links)[1:], np.array(costs)[1:]
