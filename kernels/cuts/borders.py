"""A cut as a border: for each row, the first column that lies to its right."""

import numpy as np

from tallyhand.kernels.base import Ints, Mask, jit

_MOST_CROSSINGS = 16
# Two cuts that cross over no more ink than this may still bound a piece.
_OVERLAP = 3
_MOST_CUTS_SPANNED = 48


def ink_before(mask: Mask) -> Ints:
    """(height, width + 1): how much of each row's ink lies left of each column."""
    before = np.zeros((mask.shape[0], mask.shape[1] + 1), np.int64)
    np.cumsum(mask, axis=1, out=before[:, 1:])
    return before


def ink_left_of(before: Ints, borders: Ints) -> Ints:
    """(cuts, height): how much of each row's ink lies left of each border."""
    return before[np.arange(len(before)), borders]


@jit
def border_of(path: Ints, before: Ints) -> Ints:
    """Where a path passes a row several times, the crossing that puts least ink on a wrong side."""
    height = len(before)
    crossings, counts = np.empty((height, _MOST_CROSSINGS), np.int64), np.zeros(height, np.int64)
    for i in range(len(path) - 1):
        upper = i if path[i, 0] < path[i + 1, 0] else i + 1
        y = path[upper, 0]
        if path[i, 0] != path[i + 1, 0] and counts[y] < _MOST_CROSSINGS:
            place = counts[y]
            while place and crossings[y, place - 1] > path[upper, 1]:
                crossings[y, place] = crossings[y, place - 1]
                place -= 1
            crossings[y, place] = path[upper, 1]
            counts[y] += 1
    border = np.full(height, path[-1, 1])
    for y in range(height - 1):
        border[y] = crossings[y, 0]
        gain = best = 0
        for k in range(2, counts[y], 2):
            left, middle, right = crossings[y, k - 2], crossings[y, k - 1], crossings[y, k]
            gain += before[y, right] - 2 * before[y, middle] + before[y, left]
            if gain > best:
                best, border[y] = gain, right
    return border


@jit
def pieces_between(mask: Mask, left_of: Ints, widest: float) -> tuple[Ints, Ints]:
    """The pairs of cuts (n, 2) with ink between them, by the right cut, and the ink's boxes (n, 4)
    as left, top, right and bottom. `left_of` is `ink_left_of` for cuts in order."""
    count, height = left_of.shape
    columns = np.zeros(mask.shape, np.int64)
    for y in range(height):
        inked = np.flatnonzero(mask[y])
        columns[y, : len(inked)] = inked
    found, size = np.empty((count * _MOST_CUTS_SPANNED, 6), np.int64), 0
    for j in range(1, count):
        for i in range(max(0, j - _MOST_CUTS_SPANNED), j):
            left, top, right, bottom, crossed = mask.shape[1], height, 0, 0, 0
            for y in range(height):
                if left_of[j, y] > left_of[i, y]:
                    left = min(left, columns[y, left_of[i, y]])
                    right = max(right, columns[y, left_of[j, y] - 1] + 1)
                    top, bottom = min(top, y), y + 1
                else:
                    crossed += left_of[i, y] - left_of[j, y]
            if crossed <= _OVERLAP and 0 < right - left <= widest:
                for k, value in enumerate((i, j, left, top, right, bottom)):
                    found[size, k] = value
                size += 1
    return found[:size, :2].copy(), found[:size, 2:].copy()


def border_between(left: Mask, right: Mask, near: float) -> Ints:
    """The border that best parts two inks. Across empty paper it keeps to the column `near`."""
    gain = ink_before(left) - ink_before(right)
    return (gain - 1e-4 * abs(np.arange(gain.shape[1]) - near)).argmax(axis=1)
