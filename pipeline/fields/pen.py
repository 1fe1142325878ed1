"""A page's own pen, and ink that is not its: what shows through from the back is pale and soft."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Mask
from tallyhand.kernels.ink import FAINTEST_MARK, find_blobs

from .blocks import UNIT, Block, Slot

# Shares of the pen's strength. On the census training sheets the palest number has half of it.
_PALE, _PALE_AMONG_MANY = 0.45, 0.58
_PALE_IF_SOFT = 0.65
_DARKEST_GHOST = 0.75
_STROKE = 0.17
# Shares of the sharpness of the pen's edges. Drawn show-through has 0.7 to 0.85; a pale number
# on the training sheets has 0.9 or more, because it is thin.
_SOFT, _SHARP = 0.86, 0.93
_SOFT_BESIDE_PRINT = 0.8  # of the rules', which are thinner than any pen
_LEAST_GHOSTS, _MOSTLY = 4, 0.6  # fewer soft marks may be smudged numbers
_OVER_GHOSTS = 1.3  # where two of their strokes cross, they are darker
_MANY = 0.15  # of a page's marks
_DIGIT_HEIGHT = 0.28 * UNIT
_OVER_THE_GRAIN, _DARK = 6, 128
_INSET = UNIT // 7
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
_PALE_INK = "the ink is much paler than the page's pen, and may show through from the back"


class Mark(NamedTuple):
    """The darkest ink in a cell, where it is as high as a digit."""

    strength: int
    sharpness: float
    """The steepest step between pixels two apart, as a share of its strength."""


@dataclass(frozen=True)
class Pen:
    """How the writing on one form looks."""

    strength: float
    sharpness: float
    ghost: float = 0.0
    """The strength up to which ink shows through from the back; 0 where none does."""
    has_pale_marks: bool = False

    @property
    def stroke(self) -> float:
        """The least strength of one of its strokes."""
        return max(_STROKE * self.strength, 1.5 * FAINTEST_MARK)

    def judge(self, block: Block, slot: Slot, mark: Mark | None) -> str | None:
        """Why a number that is read in this cell must not be accepted, if its ink says so."""
        if mark and mark.strength >= _PALE_IF_SOFT * self.strength and self.has_pale_marks:
            mark = _mark(block, slot, apart_from=_PALE_IF_SOFT * self.strength)
            if mark and self.ghost and mark.sharpness < _SHARP * self.sharpness:
                return None
        limit = _PALE_AMONG_MANY if self.has_pale_marks else _PALE
        is_pale = mark and mark.strength < max(limit * self.strength, self.ghost)
        return _PALE_INK if is_pale else None

    def ghosts(self, block: Block, marks: dict[Slot, Mark | None]) -> Mask:
        """The ink that shows through. A pale mark with sharp edges is left: it may be pencil."""
        dark = cv2.dilate((block.writing > self.ghost).view(np.uint8), _CROSS)
        found = (dark == 0) & (block.rules < self.ghost)
        for slot, mark in marks.items():
            if mark and mark.strength > self.ghost:
                mark = _mark(block, slot, apart_from=self.ghost)
            if mark and mark.sharpness >= _SHARP * self.sharpness:
                found[block.area(slot)] = False
        return found


def marks_of(block: Block) -> dict[Slot, Mark | None]:
    """For each of its cells."""
    return {slot: _mark(block, slot) for slot in block.cells}


def find_pen(blocks: Sequence[Block], marks: Sequence[Mark]) -> Pen:
    """From all the marks in a form's cells. A page that is faint all over has a faint pen."""
    printed = _print(blocks)
    if not marks:
        return Pen(*printed)
    strengths, sharpness = np.array(marks).T
    darkest = np.argsort(strengths)[-max(3, len(marks) // 10) :]
    keen = float(np.median(sharpness[darkest]))
    is_soft = np.median(sharpness) < _SOFT_BESIDE_PRINT * printed.sharpness
    if strengths.max() < _PALE * printed.strength and is_soft:
        return Pen(*printed)  # nothing is written on this side
    strength = float(np.percentile(strengths[sharpness >= _SOFT * keen], 75))
    keen = float(np.median(sharpness[strengths >= _PALE_IF_SOFT * strength]))
    soft = (sharpness < _SOFT * keen) & (strengths < _PALE_IF_SOFT * strength)
    pale = soft | (strengths < _PALE * strength)
    many, ghost = max(_LEAST_GHOSTS, _MANY * len(marks)), 0.0
    if soft.sum() >= max(many, _MOSTLY * pale.sum()):
        ghost = _OVER_GHOSTS * float(np.percentile(strengths[soft], 90))
        ghost = min(max(ghost, _PALE * strength), _DARKEST_GHOST * strength)
    return Pen(strength, keen, ghost, bool(pale.sum() >= many))


def _print(blocks: Sequence[Block]) -> Mark:
    """The strength and the sharpness of the level rules."""
    bands = [block.ink[y - _INSET : y + _INSET] for block in blocks for y in block.ys[[1, -2]]]
    strength = max(int(np.median(band.max(axis=0))) for band in bands)
    steps = max(np.median(_steps(band).max(axis=0)) for band in bands)
    return Mark(strength, float(steps) / max(strength, 1))


def _mark(block: Block, slot: Slot, apart_from: float | None = None) -> Mark | None:
    """`apart_from` leaves out the ink that is stronger than that, and all that is close to it."""
    area = block.area(slot, _INSET)
    writing = block.writing[area]
    if not writing.size or writing.max() < 2 * FAINTEST_MARK:
        return None
    writing = cv2.blur(writing, (2, 2))
    grain = int(np.sort(writing, axis=None, kind="stable")[writing.size * 2 // 3])
    if apart_from is not None:
        dark = cv2.dilate((writing > apart_from).view(np.uint8), np.ones((7, 7), np.uint8))
        writing[dark > 0] = 0
    if (strength := int(writing.max())) < max(
        2 * FAINTEST_MARK, min(_OVER_THE_GRAIN * grain, _DARK)
    ):
        return None
    labels, stats = find_blobs(writing > strength // 3)
    tall = stats[:, 3] >= _DIGIT_HEIGHT
    if apart_from is not None:  # a dark digit's own hairlines end at its dark ink
        tall[labels[cv2.dilate(dark, _CROSS) > 0]] = False
    if not tall.any():
        return None
    where, ink = tall[labels], block.ink[area]
    if 2 * int(writing[where].max()) < strength:  # the halo of a speck
        return None
    sharpness = int(_steps(ink)[where].max()) / int(ink[where].max())
    return Mark(int(writing[where].max()), sharpness)


def _steps(ink: Gray) -> Gray:
    return cv2.morphologyEx(ink, cv2.MORPH_GRADIENT, _CROSS)
