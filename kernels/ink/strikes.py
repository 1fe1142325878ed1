"""Seeing that writing is struck out: a long, straight stroke runs through its middle."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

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
_LEAST_VOTES = 1.8  # pixels for each of the line's length, in a band three wide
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
    for turn, offset in _hough_lines(points, _NORMALS, _DIRECTIONS, *blob.shape):
        if line := _measured(blob, points, turn, offset):
            yield line


@jit
def _hough_lines(
    points: Floats, normals: Floats, directions: Floats, height: int, width: int
) -> list[tuple[int, int]]:
    """The angle's number and the offset of each long line that has ink on both sides."""
    size, turns = height + width + 3, normals.shape[1]
    offsets, votes = np.empty((turns, len(points)), np.int64), np.zeros((turns, 2 * size), np.int64)
    for turn in range(turns):
        for n in range(len(points)):
            across = points[n, 0] * normals[0, turn] + points[n, 1] * normals[1, turn]
            offsets[turn, n] = at = int(across + size + 0.5)
            for near in range(at - 1, at + 2):
                votes[turn, near] += 1
    found = []
    for _ in range(_LINES_TRIED):
        turn, offset = divmod(int(votes.argmax()), 2 * size)
        if votes[turn, offset] < _LEAST_VOTES * max(
            min(_LEAST_SPAN * width, _LONG * height), height
        ):
            break
        above = below = 0
        start = own_start = np.inf
        end = own_end = -np.inf
        for n in range(len(points)):
            apart = offsets[turn, n] - offset
            along = points[n, 0] * directions[0, turn] + points[n, 1] * directions[1, turn]
            above, below = max(above, -apart), max(below, apart)
            start, end = min(start, along), max(end, along)
            if abs(apart) <= 1:
                own_start, own_end = min(own_start, along), max(own_end, along)
        is_long = own_end - own_start >= min(_LEAST_SPAN * (end - start), _LONG * height)
        if is_long and min(above, below) > _CLEAR_OF_A_LINE:
            found.append((turn, offset - size))
        # The same stroke at the next angles is no other line.
        for near in range(max(turn - 3, 0), min(turn + 4, turns)):
            total = count = 0
            for n in range(len(points)):
                if abs(offsets[turn, n] - offset) <= 1:
                    total, count = total + offsets[near, n], count + 1
            middle = round(total / count)
            votes[near, max(middle - 3, 0) : middle + 4] = 0
    return found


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
