"""A number that is struck out, and the one that was written in its place."""

from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Mask
from tallyhand.kernels.ink import find_blobs, straight_lines

from .blocks import UNIT, Block, Slot

STRUCK_ODDS = 0.3
"""The log odds above which a line is a strike."""
_SURELY_STRUCK = 2.5  # beside other digits, a lesser line may be a 4's bar or join a row of 0s
_ONE_DIGIT = 1.2  # its greatest width, in heights
_STROKE_SHARE = 0.4  # of the darkest ink, as in the fitting of those odds
_NEW_HEIGHT = 0.45  # of the old value's: a lower mark is a stray
# In rows, chosen on the census training sheets, where a clerk's tick covers half a row.
_ASTRIDE = 0.22
_WIDER_THAN_A_TICK, _TWO_DIGITS = 0.55, 0.7
_RENUMBERED = "another number is written above this one, across the rule"
_STRUCK = "the number is struck out"
_CORRECTED = "a number is struck out, and this one is written in its place"


class Strike(NamedTuple):
    """What was found of a correction."""

    reason: str
    old: Mask
    """The struck ink, where there is a new value to be read without it. Else nothing."""


def find_strike(writing: Gray) -> Strike | None:
    """In one cell's own ink, without rules, drawn as in a block."""
    inked = writing > _STROKE_SHARE * writing.max(initial=0)
    lines = [line for line in straight_lines(inked) if line.odds > STRUCK_ODDS]
    if not lines:
        return None
    covered = np.vstack([line.covered for line in lines])
    old = np.zeros(inked.shape, np.uint8)
    cv2.fillConvexPoly(old, cv2.convexHull(covered[:, ::-1].astype(np.int32)), 1)
    old = cv2.dilate(old, np.ones((3, 3), np.uint8)).view(bool)
    labels, stats = find_blobs(inked & ~old)
    top, left = covered.min(axis=0)
    bottom, right = covered.max(axis=0)
    is_new = stats[:, 3] >= _NEW_HEIGHT * (bottom - top)
    if not is_new[1:].any():
        return Strike(_STRUCK, np.zeros_like(old))
    if max(line.odds for line in lines) < _SURELY_STRUCK:
        is_one_digit = right - left < _ONE_DIGIT * (bottom - top)
        return None if is_one_digit else Strike(_STRUCK, np.zeros_like(old))
    # Loose bits of the old digits lie between the stroke's ends.
    loose = ~is_new & (stats[:, 0] >= left) & (stats[:, 0] + stats[:, 2] <= right + 1)
    loose[0] = False
    return Strike(_CORRECTED, old | loose[labels])


def renumbered(block: Block, writing: Mask) -> dict[Slot, str]:
    """The two cells at each level rule that has a line of writing astride it, with the reason."""
    found, reach, clear = {}, round(_ASTRIDE * UNIT), UNIT // 10
    for row in range(2, len(block.ys) - 2):
        rule, above = block.ys[row], block.ys[row - 1]
        over, under, higher = (
            np.add.reduceat(writing[top:bottom].any(axis=0), block.xs[:-1], dtype=int)
            for top, bottom in (
                (rule - reach, rule - clear),
                (rule + clear, rule + reach),
                (above + reach, (above + rule) // 2),
            )
        )
        least = (0.4 * np.diff(block.xs)).clip(_WIDER_THAN_A_TICK * UNIT, _TWO_DIGITS * UNIT)
        for column in np.flatnonzero((np.minimum(over, under) >= least) & (higher < over / 3)):
            found[row - 1, int(column)] = found[row, int(column)] = _RENUMBERED
    return found
