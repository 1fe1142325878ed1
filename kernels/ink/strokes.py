"""The writing in a ruled grid: parted from the rules, and followed across them."""

from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Ints, Mask

from .blobs import find_blobs
from .cleaning import FAINTEST_MARK, long_runs

# In rows. Chosen on the census training sheets.
_BESIDE_AN_EDGE = 0.2  # how far from where it was placed a rule may lie
_LEVEL_RULE, _UPRIGHT_RULE, _SIDE_OF_A_BOX = 2.4, 2.4, 0.95  # the shortest; the last in sides
_HALF_A_RULE = 0.1
_GRAIN = 0.08  # anything shorter
_DOT_OF_A_RULE = 0.13  # anything that keeps this close to an edge


def without_ruling(ink: Gray, xs: Ints, ys: Ints, row: int) -> tuple[Gray, Gray]:
    """The rules of a straight grid, solid or dotted, and the ink that is clearly none of them.

    Level rules are sought only near `ys`, since a stroke through a number is level too. Upright
    ones are sought everywhere, and shorter ones near `xs`.
    """
    near = round(_BESIDE_AN_EDGE * row)
    wide = cv2.dilate(ink, np.ones((5, 3), np.uint8))
    tall = round(min(_UPRIGHT_RULE * row, _SIDE_OF_A_BOX * np.ptp(ys))) | 1
    rules = long_runs(wide, (max(tall, round(1.5 * row) | 1), 1))
    if tall < 1.5 * row:
        for x in xs:
            band = np.s_[:, max(x - near, 0) : x + near + 1]
            rules[band] = long_runs(wide[band], (tall, 1))
    across = np.ptp(xs) + (row if len(ys) > 2 else 0)  # a table goes on to one side at least
    length = round(min(_LEVEL_RULE * row, _SIDE_OF_A_BOX * across)) | 1
    for y in ys:
        rows = slice(max(y - near, 0), y + near + 1)
        level = long_runs(cv2.dilate(ink[rows], np.ones((3, 7), np.uint8)), (1, length))
        rules[rows] = np.maximum(rules[rows], level)
    rules = cv2.threshold(rules, FAINTEST_MARK, 0, cv2.THRESH_TOZERO)[1]  # grain is no rule
    # A rule's strength varies along its length, so a stroke over it must be far darker.
    clear = cv2.compare(ink, cv2.add(rules, rules), cv2.CMP_GT)
    return rules, cv2.bitwise_and(cv2.subtract(ink, rules), clear)


@dataclass(frozen=True)
class Pieces:
    """Connected ink, cut at the grid's edges. Piece 0 is the paper."""

    labels: Ints
    """(height, width): each pixel's piece."""
    boxes: Ints
    """(pieces, 4): left, top, right and bottom."""
    areas: Ints
    slots: Ints
    """(pieces, 2): the row and the column of the grid."""
    strokes: Ints
    """Pieces that meet across a rule have one stroke. Grain and the rules' remains have 0."""


def find_pieces(writing: Mask, rules: Gray, xs: Ints, ys: Ints, row: int) -> Pieces:
    """`xs` and `ys` are the grid's edges, from 0 to the image's size."""
    cut = writing.astype(np.uint8)
    cut[ys[1:-1]] = cut[:, xs[1:-1]] = 0
    labels, stats = find_blobs(cut.view(bool))
    boxes = np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]])
    rows, columns = (np.searchsorted(e, boxes[:, i], "right") - 1 for e, i in ((ys, 1), (xs, 0)))
    depths = (
        *(boxes[:, 2] - xs[columns], xs[columns + 1] - boxes[:, 0]),
        *(boxes[:, 3] - ys[rows], ys[rows + 1] - boxes[:, 1]),
    )
    kept = (stats[:, 2:4].max(axis=1) > _GRAIN * row) & (np.min(depths, 0) > _DOT_OF_A_RULE * row)
    kept[0] = False
    inked = np.flatnonzero(cut.view(bool))
    pieces = labels.ravel()[inked]
    cut.ravel()[inked] = kept[pieces]

    ruled = cv2.compare(rules, 2 * FAINTEST_MARK, cv2.CMP_GT)
    ruled[ys[1:-1]] = ruled[:, xs[1:-1]] = 255
    reach = 2 * round(_HALF_A_RULE * row) + 1
    crossings = cv2.dilate(cut, np.ones((reach, reach), np.uint8)) & ruled
    strokes = np.zeros(len(stats), np.int32)
    strokes[pieces] = cv2.connectedComponents(cut | crossings)[1].ravel()[inked]
    slots = np.column_stack([rows, columns])
    return Pieces(labels, boxes, stats[:, 4], slots, strokes * kept)
