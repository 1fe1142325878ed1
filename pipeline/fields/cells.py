"""Cutting placed cells out of a page."""

import math
from itertools import pairwise

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import ink_map, rescaled
from tallyhand.pipeline.placement import Cell

# Margins, in cell heights. Strokes run over a table's rules, and need room. A box on its own is
# cut closer, because cleaning knows a rule by its running right across the cut.
TABLE_MARGIN = 1 / 8
BOX_MARGIN = 1 / 16
# The boxes of a comb often stand apart, so that their sides are not at even steps: cut within.
_COMB_MARGIN = -1 / 16
_BOX_HEIGHT = 48


def cut_cell(page: Gray, cell: Cell) -> list[Gray]:
    """The cell, or each box of its comb, made upright and at the scan's own resolution."""
    if ticks := cell.expected.ticks:
        steps = np.linspace(cell.corners[:, 0], cell.corners[:, 1], len(ticks) + 1)
        return [_upright(page, np.stack(sides, axis=1), BOX_MARGIN) for sides in pairwise(steps)]
    if cell.expected.cells is None:
        return [_upright(page, cell.corners, margin_of(cell))]
    steps = np.linspace(cell.corners[:, 0], cell.corners[:, 1], cell.expected.cells + 1)
    return [_upright(page, np.stack(sides, axis=1), _COMB_MARGIN) for sides in pairwise(steps)]


def margin_of(cell: Cell) -> float:
    """What is cut round a cell that is one image, in its heights."""
    return BOX_MARGIN if cell.row is None else TABLE_MARGIN


def without_sides(box: Gray) -> Gray:
    """A comb's box on plain paper. Its own sides are easily taken for the strokes of a digit."""
    ink, within = ink_map(rescaled(box, _BOX_HEIGHT / len(box))), []
    for axis in (1, 0):
        profile = np.percentile(ink, 25, axis=axis)
        is_side, reach = profile > 2 * np.median(profile) + 3, round(0.17 * len(profile))
        first, last = (
            np.flatnonzero(end[:reach]).max(initial=-2) + 2 for end in (is_side, is_side[::-1])
        )
        within.append(slice(first, max(len(profile) - last, first + 1)))
    inner = 255 - ink[within[0], within[1]]
    return np.pad(inner, round(0.15 * len(inner)), constant_values=int(np.median(inner)))


def _upright(page: Gray, corners: Floats, margin: float) -> Gray:
    points = corners.reshape(4, 2)
    a, b, c, d = points.tolist()
    width, height = (math.dist(a, b) + math.dist(c, d)) / 2, (math.dist(a, c) + math.dist(b, d)) / 2
    margin *= height if margin > 0 else min(width, height)
    upright = [(x + margin, y + margin) for y in (0, height) for x in (0, width)]
    to_page = cv2.getPerspectiveTransform(np.array(upright, "f4"), points.astype("f4"))
    size = max(1, round(width + 2 * margin)), max(1, round(height + 2 * margin))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpPerspective(page, to_page, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
