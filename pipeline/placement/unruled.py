"""The rows of a table that has no level rules, by its lines of writing and print."""

from itertools import pairwise

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import long_runs, smoothest_path

from .region import ROW

# Chosen on drawn forms.
_STROKE_SHARE = 0.35  # of the darkest writing
_LEAST_STROKE = 20
_LEAST_WRITING = ROW // 2  # pixels, about those of a thin 1
_REACH = ROW // 3  # how far a row's edge may move to keep clear of the writing
_PULL, _STIFFNESS = 0.002, 0.001  # for each pixel, squared, that it moves
_OFF_ITS_LINE, _ONE_LINE = 0.3, 0.9  # of a row's height
_CUT_THROUGH = 0.5  # of the ink along the middle of the line
_ASTRAY = "the table has no rules between its rows, and the writing does not keep to them"


def rows_of_writing(ink: Gray, columns: slice, nominal: Floats) -> tuple[Floats, list[str | None]]:
    """The rows' edges, moved from `nominal` into the gaps between lines, and each row's doubt.

    Below a line that lies between two rows, no line can be given its row for sure.
    """
    wide = cv2.dilate(ink, np.ones((3, 3), np.uint8))
    rules = np.maximum(long_runs(wide, (1, 3 * ROW + 1)), long_runs(wide, (2 * ROW + 1, 1)))
    writing = cv2.subtract(ink, rules)
    strokes = writing > max(_LEAST_STROKE, _STROKE_SHARE * np.percentile(writing, 99.8))
    own = strokes[:, columns].sum(axis=1).astype(float)
    crowding = sum(_relative(each, nominal) for each in (own, strokes.sum(axis=1).astype(float)))
    moves = np.arange(-_REACH, _REACH + 1)
    places = (nominal.round().astype(int)[:, None] + moves).clip(0, len(ink) - 1)
    path = smoothest_path(-np.take(crowding, places) - _PULL * moves**2, _STIFFNESS)
    edges = places[np.arange(len(places)), path]

    doubts: list[str | None] = [None] * (len(edges) - 1)
    for row, (top, bottom) in enumerate(pairwise(edges)):
        line = own[top : bottom + 1]
        if line.sum() < _LEAST_WRITING:
            continue
        middle = top + np.average(np.arange(len(line)), weights=line)
        off = abs(middle - nominal[row : row + 2].mean()) / (nominal[row + 1] - nominal[row])
        spread = np.ptp(np.searchsorted(np.cumsum(line) / line.sum(), (0.05, 0.95)))
        is_two = spread > _ONE_LINE * (nominal[row + 1] - nominal[row])
        if off > _OFF_ITS_LINE or is_two or max(line[0], line[-1]) > _CUT_THROUGH * line.max():
            first = max(row - 1, 0)
            doubts[first:] = [_ASTRAY] * (len(doubts) - first)
            break
    return edges.astype(float), doubts


def _relative(profile: Floats, nominal: Floats) -> Floats:
    smooth = gaussian_filter1d(profile, 1.5)
    return smooth / max(np.percentile(smooth[int(nominal[0]) : int(nominal[-1]) + 1], 90), 1)
