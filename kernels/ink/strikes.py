"""Seeing that writing is struck out: a long, straight stroke runs through its middle."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

from .blobs import find_blobs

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
    labels, stats = find_blobs(writing)
    for label, (x, y, width, height, area) in enumerate(stats.tolist()):
        if min(width, height) >= _SMALLEST and area < _SOLID * width * height:
            yield from _lines_of(labels[y : y + height, x : x + width] == label, (y, x))


def _lines_of(blob: Mask, corner: tuple[int, int]) -> Iterator[Line]:
    points = np.array(blob.nonzero()[::-1], np.float32)
    for turn, offset in _hough_lines(points, _NORMALS, _DIRECTIONS, *blob.shape):
        along, across = _DIRECTIONS[:, turn] @ points, _NORMALS[:, turn] @ points
        traits, first, last = _traits(blob, along, across, points[1], _ANGLES[turn], offset)
        if traits[-1]:
            between = (along >= first - 2) & (along <= last + 1)
            is_most = np.count_nonzero(between) > _LEAST_SPAN * len(between)
            covered = (points if is_most else points[:, between])[::-1].T.astype(int) + corner
            yield Line(covered, dict(zip(_WEIGHTS, traits.tolist(), strict=True)))


@jit
def _hough_lines(
    points: Floats, normals: Floats, directions: Floats, height: int, width: int
) -> list[tuple[int, int]]:
    """The angle's number and the offset of each long line that has ink on both sides."""
    size, turns = height + width + 3, normals.shape[1]
    offsets, votes = (
        np.empty((turns, points.shape[1]), np.int64),
        np.zeros((turns, 2 * size), np.int64),
    )
    for turn in range(turns):
        for n in range(points.shape[1]):
            across = points[0, n] * normals[0, turn] + points[1, n] * normals[1, turn]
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
        for n in range(points.shape[1]):
            apart = offsets[turn, n] - offset
            along = points[0, n] * directions[0, turn] + points[1, n] * directions[1, turn]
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
            for n in range(points.shape[1]):
                if abs(offsets[turn, n] - offset) <= 1:
                    total, count = total + offsets[near, n], count + 1
            middle = round(total / count)
            votes[near, max(middle - 3, 0) : middle + 4] = 0
    return found


@jit
def _turned(blob: Mask, cos: float, sin: float, start: int, top: int, shape: tuple) -> Mask:
    """Columns run along the direction from `start`, and rows across it from `top`."""
    turned = np.zeros(shape, np.bool_)
    for row in range(shape[0]):
        for column in range(shape[1]):
            x = (start + column) * cos - (top + row) * sin
            y = (start + column) * sin + (top + row) * cos
            left, above, ink = math.floor(x), math.floor(y), 0.0
            for down in range(max(above, 0), min(above + 2, blob.shape[0])):
                for across in range(max(left, 0), min(left + 2, blob.shape[1])):
                    ink += blob[down, across] * (1 - abs(x - across)) * (1 - abs(y - down))
            turned[row, column] = ink >= 0.5
    return turned


@jit
def _longest_run(turned: Mask, middle: int) -> tuple[int, int]:
    first = last = start = 0
    for x in range(turned.shape[1]):
        if not (turned[middle - 1, x] or turned[middle, x] or turned[middle + 1, x]):
            start = x + 1
        elif x + 1 - start > last - first:
            first, last = start, x + 1
    return first, last


@jit
def _side(band: Mask, middle: int, step: np.int64, leaving: Mask, beside: Mask) -> tuple[int, int]:
    """Above the line or below: its own thickness, and the other ink. Marks the columns where a
    stroke is `leaving` it, and those that have ink clear `beside` it."""
    length, depths = band.shape[1], np.zeros(band.shape[1], np.int64)
    for x in range(length):
        while band[middle + step * (depths[x] + 1), x]:
            depths[x] += 1
    thick = thinner = mass = 0
    while thinner <= length // 3:
        for x in range(length):
            thinner += depths[x] == thick
        thick += 1
    for x in range(length):
        leaving[x] = depths[x] > thick
        for depth in range(thick, middle):
            if band[middle + step * (depth + 1), x]:
                mass += 1
                beside[x] |= depth > thick
    return thick, mass


@jit
def _traits(
    blob: Mask, along: Floats, across: Floats, rows: Floats, angle: float, offset: int
) -> tuple[Floats, int, int]:
    """In the order of `_WEIGHTS`, or all 0 for no line; and its ends, in terms of `along`."""
    least, most, farthest = np.inf, -np.inf, 0.0
    for n in range(len(along)):
        least, most = min(least, along[n]), max(most, along[n])
        farthest = max(farthest, abs(across[n] - offset))
    start, half, traits = math.floor(least), int(farthest) + 3, np.zeros(10)
    shape = 2 * half + 1, int(most) - start + 2
    turned = _turned(blob, math.cos(angle), math.sin(angle), start, offset - half, shape)
    first, last = _longest_run(turned, half)
    length = last - first
    if length < min(_LEAST_SPAN * shape[1], _LONG * len(blob)):
        return traits, 0, 0
    band, marks = turned[:, first:last], np.zeros((3, length), np.bool_)
    # As 64-bit numbers rather than literals, so that `_side` is compiled once.
    up, above = _side(band, half, np.int64(-1), marks[0], marks[2])
    down, below = _side(band, half, np.int64(1), marks[1], marks[2])
    top, bottom = np.inf, -np.inf
    for n in range(len(along)):
        if not -up <= across[n] - offset <= down:
            top, bottom = min(top, rows[n]), max(bottom, rows[n])
    tip, crossed, straight, bare, reach = length, 0, 0, 0, (up + down) // 2
    for x in range(length):
        tip = min(tip, x, length - 1 - x) if marks[2, x] else tip
        is_over = is_under = False
        for near in range(max(x - reach, 0), min(x + reach + 1, length)):
            is_over, is_under = is_over or marks[0, near], is_under or marks[1, near]
        crossed, straight = crossed + (is_over and is_under), straight + band[half, x]
        bare += not (marks[0, x] or marks[1, x])
    if not min(above, below) or tip == length or top > bottom:
        return traits, 0, 0
    height = bottom - top + 1
    traits[0] = min(length / height, _MOST_LENGTH)
    # The new value may touch the end of the stroke, which then spans only half of the blob.
    traits[1] = max(length / shape[1], 0.97 * min(length / height / _LONG, 1))
    traits[2], traits[3] = abs(angle), min(min(above, below) / (above + below), _MOST_BALANCE)
    traits[4], traits[5] = min(tip / height, _MOST_TIP), crossed / length
    traits[6], traits[7] = straight / length, bare / length
    traits[8], traits[9] = min((above + below) / (length * (up + down - 1)), _MOST_OTHER_INK), 1
    return traits, start + first, start + last
