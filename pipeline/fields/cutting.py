"""A form's cells, each cut with its own ink and without that of others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Mask
from tallyhand.kernels.ink import (
    Box,
    find_pieces,
    find_rules,
    ink_map,
    paint_out,
    remove_rules,
    rescaled,
)
from tallyhand.pipeline.images import dark_on_light
from tallyhand.pipeline.placement import Cell, Placement

from .blocks import UNIT, Block, Slot, blocks
from .cells import TABLE_MARGIN, cut_cell, margin_of
from .emptiness import has_a_small_mark, is_empty
from .ownership import Ownership
from .pen import Mark, Pen, find_pen, marks_of
from .struck import find_strike, renumbered
from .traces import Trace

# In rows, chosen on the census training sheets.
_SHARE_OVER_A_RULE = 0.4  # of a number's ink: less is only a tail
_MORE_THAN_A_TAIL = 0.25
_INSET = UNIT // 8
_LONGEST_FIELD = 20  # in heights
_HALO = np.ones((5, 5), np.uint8)
_BRIM = np.ones((3, 3), np.uint8)


def cut_cells(page: Gray, placement: Placement) -> list[tuple[Cell, list[Gray]]]:
    """In the placement's order. A cell that has no ink of its own has no image.

    One whose writing runs over a rule comes back wider. One that looks struck out has a `strike`
    and, where a new number stands beside the old, a second image with that alone.
    """
    found = list(blocks(page, placement))
    marks = [marks_of(block) for block in found]
    cut: dict[tuple[str, int | None], tuple[Cell, list[Gray]]] = {}
    if found:
        pen = find_pen(found, [mark for each in marks for mark in each.values() if mark])
        for block, own in zip(found, marks, strict=True):
            cut |= {
                (c.field, c.row): (c, images) for c, images in _Cutter(block, pen, own).cut(page)
            }
    return [cut.get((c.field, c.row)) or (c, cut_cell(page, c)) for c in placement.cells]


def cut_field(image: Gray, cell: Cell) -> tuple[Cell, list[Gray]]:
    """An image that is one field: dark on light, and with its `strike` as in `cut_cells`."""
    image = dark_on_light(image)
    if not 0.5 < image.shape[1] / len(image) < _LONGEST_FIELD:
        return cell, [image]
    ink = ink_map(rescaled(image, UNIT * (1 + 2 * TABLE_MARGIN) / len(image)), UNIT // 2)
    if strike := find_strike(remove_rules(ink, find_rules(ink))):
        old = cv2.dilate(strike.old.view(np.uint8), _BRIM).view(bool)
        mended = [paint_out(image, old)] if old.any() else []
        return replace(cell, strike=strike.reason), [image, *mended]
    return cell, [image]


class _Cutter:
    def __init__(self, block: Block, pen: Pen, marks: dict[Slot, Mark | None]) -> None:
        self._block, self._pen, self._marks = block, pen, marks
        self._writing = cv2.blur(block.writing, (2, 2))
        self._ghosts = pen.ghosts(block, marks) if pen.ghost else None
        if self._ghosts is not None:
            self._writing[self._ghosts] = 0
        pieces = find_pieces(self._writing > pen.stroke, block.rules, block.xs, block.ys, UNIT)
        self._owners = Ownership(block, pieces)
        self._renumbered = renumbered(block, self._writing > pen.stroke)

    def cut(self, page: Gray) -> Iterator[tuple[Cell, list[Gray]]]:
        for slot, cell in self._block.cells.items():
            if cell.doubt is None and slot in self._owners.doubts:
                cell = replace(cell, doubt=self._owners.doubts[slot])
            takes_dittos = cell.expected.kind == "words" and cell.expected.ditto
            if takes_dittos and has_a_small_mark(self._block, slot, self._owners, self._pen):
                yield self._cut(page, slot, replace(cell, is_marked=True))
            # A box may be far higher than its writing, so there the reader is always asked.
            elif cell.row is not None and is_empty(
                self._block, slot, self._writing, self._owners, self._pen
            ):
                yield cell, []
            elif cell.expected.kind == "tick":
                yield cell, cut_cell(page, cell)
            else:
                yield self._cut(page, slot, cell)

    def _cut(self, page: Gray, slot: Slot, cell: Cell) -> tuple[Cell, list[Gray]]:
        own, plain = self._owners.owned_by[slot], self._block.box(slot)
        is_number = cell.expected.kind == "number"
        box = _with_overrun(plain, own, slot, is_number)
        if box != plain:
            cell = replace(cell, corners=_stretched(cell.corners, plain, box))
        area = self._block.around(box, round(margin_of(cell) * box.height))
        kept = self._owners.mask(own, area)
        strangers = [trace for trace in self._owners.lying_in[slot] if trace.owner != slot]
        # The readers know tails, and a stray piece may be a digit's.
        if any(trace.is_tall for trace in own):
            strangers = [p for p in strangers if is_number and p.is_tall and p.owner[0] == slot[0]]
        unwanted = cv2.dilate(self._owners.mask(strangers, area), _HALO)
        if box != plain:
            unwanted |= self._taken_in(plain, area)
        versions = [(unwanted, kept)]
        if is_number:  # a word with a letter more or less is still that word, or none
            caution = (
                self._owners.cautions.get(slot)
                or self._pen.judge(self._block, slot, self._marks[slot])
                or self._renumbered.get(slot)
            )
            strike = find_strike(self._block.writing[area] * kept)
            cell = replace(cell, caution=caution, strike=strike.reason if strike else None)
            if strike and strike.old.any():
                old = cv2.dilate(strike.old.view(np.uint8), _HALO)
                versions.append((unwanted | old, kept * ~strike.old))
        (image,) = cut_cell(page, cell)
        return cell, [self._painted(image, *version, area) for version in versions]

    def _painted(self, image: Gray, unwanted: Gray, kept: Gray, area: tuple[slice, slice]) -> Gray:
        gone = unwanted > cv2.dilate(kept, _BRIM)
        return paint_out(image, gone if self._ghosts is None else gone | self._ghosts[area])

    def _taken_in(self, plain: Box, area: tuple[slice, slice]) -> Mask:
        """What a wider cut takes in. Its rules stay: the readers know them, but not their gaps."""
        rows, columns = np.ogrid[area]
        is_beside = (columns < plain.left) | (columns > plain.right)
        is_outside = is_beside | (rows < plain.top) | (rows > plain.bottom)
        return is_outside & (self._block.rules[area] <= self._pen.stroke)


def _with_overrun(plain: Box, own: Sequence[Trace], slot: Slot, is_number: bool) -> Box:
    box = plain
    for column in (slot[1] - 1, slot[1] + 1):
        if beside := [trace.box for trace in own if trace.slot == (slot[0], column)]:
            overrun = reduce(Box.joined, beside)
            if overrun.height >= _MORE_THAN_A_TAIL * UNIT:
                box = box.joined(overrun)
    over = [trace for trace in own if trace.slot[0] != slot[0] and trace.slot[1] == slot[1]]
    if is_number and sum(p.area for p in over) > _SHARE_OVER_A_RULE * sum(p.area for p in own):
        box = reduce(Box.joined, (trace.box for trace in over), box)
    return box


def _stretched(corners: np.ndarray, plain: Box, box: Box) -> np.ndarray:
    """The corners of `box`, from those of `plain`."""
    across = (np.array([box.left, box.right]) - plain.left)[None, :, None] / plain.width
    down = (np.array([box.top, box.bottom]) - plain.top)[:, None, None] / plain.height
    corners = corners[:, :1] + across * (corners[:, 1:] - corners[:, :1])
    return corners[:1] + down * (corners[1:] - corners[:1])
