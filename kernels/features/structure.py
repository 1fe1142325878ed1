"""A digit's six longest skeleton segments (Lu, 4.1.1.1)."""

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit
from tallyhand.kernels.skeleton import Graph, clean_skeleton, direction, skeleton_graph

SEGMENT_TYPES = (
    *("H line", "P line", "V line", "N line"),
    *("C curve", "D curve", "A curve", "V curve", "S curve", "Z curve", "curve", "circle"),
)
SEGMENTS = 6
_SHORTEST = 1 / 16  # of the image's height, as the thesis's 10 pixels are
_STRAIGHT = 0.045  # half of S_T: the fitting error over the length
# The thesis only draws its curves, so these two part the types as its drawings do.
_NEARLY_CLOSED = 0.15  # the gap between the ends, over the length
_TWO_BULGES = 0.35  # the lesser bulge of an S or a Z, over the greater


def structural_features(digit: Mask) -> Floats:
    """25 numbers: for each segment its type (from 1; 0 for none), length and centre; then how
    many segments there are."""
    graph = digit_graph(digit)
    return _describe(graph.points, graph.starts, graph.joints, *digit.shape)


def digit_graph(digit: Mask) -> Graph:
    """The graph of a binary digit's skeleton, without buds."""
    return skeleton_graph(clean_skeleton(digit, _SHORTEST * len(digit)))


@jit
def segment_type(points: Ints, length: float, closed: bool) -> int:
    """An index into `SEGMENT_TYPES`."""
    if closed:
        return 11
    y, x = points[:, 0] - points[:, 0].mean(), points[:, 1] - points[:, 1].mean()
    angle = direction(points)
    if np.sqrt(((y * np.cos(angle) - x * np.sin(angle)) ** 2).mean()) <= _STRAIGHT * length:
        return round(-angle / (np.pi / 4)) % 4
    if y[0] > y[-1]:
        y, x = y[::-1].copy(), x[::-1].copy()
    down, across = y[-1] - y[0], x[-1] - x[0]
    if np.hypot(down, across) < _NEARLY_CLOSED * length:
        return 10
    to_right = (x - x[0]) * down - (y - y[0]) * across
    if min(to_right.max(), -to_right.min()) > _TWO_BULGES * np.abs(to_right).max():
        return 8 if to_right.argmin() < to_right.argmax() else 9
    bulge_y, bulge_x = -(y[0] + y[-1]) / 2, -(x[0] + x[-1]) / 2
    if abs(bulge_x) > abs(bulge_y):
        return 4 if bulge_x < 0 else 5
    return 6 if bulge_y < 0 else 7


@jit
def _describe(points: Ints, starts: Ints, joints: Ints, height: int, width: int) -> Floats:
    count = len(joints)
    lengths, xs, ys = np.zeros(count), np.zeros(count), np.zeros(count)
    for i in range(count):
        for p in range(starts[i], starts[i + 1] - 1):
            step = np.hypot(points[p + 1, 0] - points[p, 0], points[p + 1, 1] - points[p, 1])
            lengths[i] += step
            ys[i] += step * (points[p, 0] + points[p + 1, 0]) / 2
            xs[i] += step * (points[p, 1] + points[p + 1, 1]) / 2
    features, used = np.zeros(4 * SEGMENTS + 1), 0
    for i in np.argsort(-lengths, kind="mergesort")[:SEGMENTS]:
        if lengths[i] < _SHORTEST * height:
            break
        closed = joints[i, 0] == joints[i, 1]
        features[4 * used] = 1 + segment_type(points[starts[i] : starts[i + 1]], lengths[i], closed)
        features[4 * used + 1] = lengths[i] / (2 * (width + height))
        features[4 * used + 2] = (xs[i] / lengths[i] - xs.sum() / lengths.sum()) / width
        features[4 * used + 3] = (ys[i] / lengths[i] - ys.sum() / lengths.sum()) / height
        used += 1
    features[-1] = used
    return features
