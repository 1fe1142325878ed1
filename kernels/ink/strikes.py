"""Seeing that writing is struck out: a long, straight stroke runs through its middle."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask

# Log odds of a strike, by logistic regression on real numbers with and without a drawn stroke.
# `python -m benchmarks.strikes` fits them again. Lengths are in heights of the writing.
_WEIGHTS = {
    "length": 3.2,
    "span": 16.07,
    "steepness": -3.67,
    "balance": 9.33,
    "shorter tip": 19.46,
    "crossed": 3.17,
    "straightness": 18.58,
    "bare": 4.36,
    "other ink": 2.31,
    "always": -47.59,
}
_ANGLES = np.radians(np.arange(-54, 55, 3))
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)], np.float32)
_NORMALS = np.array([-np.sin(_ANGLES), np.cos(_ANGLES)], np.float32)
_LINES_TRIED = 3
_SMALLEST = 11  # pixels: a blob that is less high or wide shows no stroke within it
_SOLID = 0.9  # of its box: a blot
_CLEAR_OF_A_LINE = 3  # pixels
_LEAST_SPAN = 0.8  # of the blob's length, unless the line is long in itself:
_LONG = 1.6
# Beyond these a trait says no more.
_MOST_LENGTH, _MOST_BALANCE, _MOST_TIP, _MOST_OTHER_INK = 2.2, 0.35, 0.2, 3


class Line(NamedTuple):
    """A straight run of ink with other ink on both sides."""

    covered: Ints
    """(n, 2): the row and column of each pixel of its blob that lies between its ends."""
    traits: dict[str, float]

    @property
    def odds(self) -> float:
        """The log odds that it strikes the other ink out."""
        return sum(_WEIGHTS[name] * value for name, value in self.traits.items())


def straight_lines(writing: Mask) -> Iterator[Line]:
    """The longest of each blob of ink, by a Hough transform. Digits should be 15 to 30 high."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(writing.view(np.uint8))
    for label, (x, y, width, height, area) in enumerate(stats.tolist()):
        if label and min(width, height) >= _SMALLEST and area < _SOLID * width * height:
            for line in _lines_of(labels[y : y + height, x : x + width] == label):
                yield line._replace(covered=line.covered + np.array([y, x]))


def _lines_of(blob: Mask) -> Iterator[Line]:
    points = np.argwhere(blob)[:, ::-1].astype(np.float32)
    size = sum(blob.shape)
    offsets = np.rint(points @ _NORMALS).astype(int) + size
    bins = offsets + 2 * size * np.arange(len(_ANGLES))
    votes = np.bincount(bins.ravel(), minlength=2 * size * len(_ANGLES))
    votes = cv2.blur(votes.reshape(len(_ANGLES), -1).astype(np.float32), (3, 1))
    least = min(_LEAST_SPAN * blob.shape[1], _LONG * len(blob))
    for _ in range(_LINES_TRIED):
        turn, offset = divmod(int(votes.argmax()), 2 * size)
        if votes[turn, offset] < 0.6 * max(least, len(blob)):
            return
        across = offsets[:, turn] - offset
        on_it = abs(across) <= 1
        # The same stroke at the next angles is no other line.
        near = np.arange(max(turn - 3, 0), min(turn + 4, len(_ANGLES)))
        middles = offsets[on_it][:, near].mean(axis=0).round().astype(int)
        votes[near[:, None], (middles[:, None] + np.arange(-3, 4)).clip(0, 2 * size - 1)] = 0
        if min(across.max(), -across.min()) > _CLEAR_OF_A_LINE:
            along = points @ _DIRECTIONS[:, turn]
            long_enough = np.ptp(along[on_it]) >= min(
                _LEAST_SPAN * np.ptp(along), _LONG * len(blob)
            )
            if long_enough and (line := _measured(blob, points, turn, offset - size)):
                yield line


def _measured(blob: Mask, points: Floats, turn: int, offset: int) -> Line | None:
    along, across = points @ _DIRECTIONS[:, turn], points @ _NORMALS[:, turn] - offset
    start, half = int(np.floor(along.min())), int(abs(across).max()) + 3
    # Turned so that the line is the middle row.
    axes = np.column_stack([_DIRECTIONS[:, turn], _NORMALS[:, turn]])
    to_blob = np.column_stack([axes, axes @ (start, offset - half)])
    size = int(along.max()) - start + 2, 2 * half + 1
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    turned = cv2.warpAffine(blob.view(np.uint8), to_blob, size, flags=flags).view(bool)
    inked = turned[half - 1 : half + 2].any(axis=0)
    runs = np.flatnonzero(np.diff(inked, prepend=False, append=False)).reshape(-1, 2)
    first, last = runs[np.diff(runs).argmax()].tolist() if len(runs) else (0, 0)
    if (length := last - first) < min(_LEAST_SPAN * size[0], _LONG * len(blob)):
        return None
    sides = turned[half - 1 :: -1, first:last], turned[half + 1 :, first:last]
    depths = np.array([side.argmin(axis=0) for side in sides])
    thick = np.sort(depths)[:, length // 3] + 1
    above, below = (side[own:] for side, own in zip(sides, thick, strict=True))
    masses = int(above.sum()), int(below.sum())
    beside = np.flatnonzero(above[1:].any(axis=0) | below[1:].any(axis=0))
    others = points[(across < -thick[0]) | (across > thick[1]), 1]
    if not (min(masses) and len(beside) and len(others)):
        return None
    height = float(np.ptp(others)) + 1
    leaving = depths > thick[:, None]
    crossed = cv2.dilate(leaving.view(np.uint8), np.ones((1, thick.sum() | 1), np.uint8))
    traits = {
        "length": min(length / height, _MOST_LENGTH),
        # The new value may touch the end of the stroke, which then spans only half of the blob.
        "span": max(length / size[0], 0.97 * min(length / height / _LONG, 1)),
        "steepness": abs(float(_ANGLES[turn])),
        "balance": min(min(masses) / sum(masses), _MOST_BALANCE),
        "shorter tip": min(min(beside[0], length - 1 - beside[-1]) / height, _MOST_TIP),
        "crossed": crossed.all(axis=0).sum() / length,
        "straightness": turned[half, first:last].sum() / length,
        "bare": 1 - leaving.any(axis=0).sum() / length,
        "other ink": min(sum(masses) / (length * (thick.sum() - 1)), _MOST_OTHER_INK),
        "always": 1.0,
    }
    between = (along >= start + first - 2) & (along <= start + last + 1)
    if between.mean() > _LEAST_SPAN:
        between[:] = True
    return Line(points[between, ::-1].astype(int), traits)
