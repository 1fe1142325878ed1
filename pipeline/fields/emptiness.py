"""Whether a cell has no ink of its own, so that no reader need be asked."""

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import FAINTEST_MARK, find_blobs

from .blocks import UNIT, Block, Slot
from .ownership import Ownership
from .pen import Pen

# The least width or height of a mark, in pixels of a block, chosen on the census training sheets.
# In a column of numbers it is a dash or a small 0; elsewhere a ditto mark may be two dots.
_LEAST_OF_A_NUMBER = 0.4 * UNIT, 0.22 * UNIT
_LEAST_OF_A_WORD = 0.1 * UNIT, 0.1 * UNIT
_OVER_THE_GRAIN = 4  # times the spread of the paper's paler half
_DOUBLE_RULE = 0.22 * UNIT
_LOW, _LEAST_DITTO, _DARK = 0.4, 20, 0.5  # of the cell's height; in pixels; of the pen's strength
_INSET = UNIT // 8
_HALO = np.ones((7, 7), np.uint8)


def is_empty(block: Block, slot: Slot, writing: Gray, owners: Ownership, pen: Pen) -> bool:
    """Far fainter ink counts here than makes a stroke, since nobody looks at a blank again."""
    kind, lying = block.cells[slot].expected.kind, owners.lying_in[slot]
    width, height = _LEAST_OF_A_NUMBER if kind == "number" else _LEAST_OF_A_WORD
    # A tick often lies mostly outside its cell.
    own = lying if kind == "tick" else [trace for trace in lying if trace.owner == slot]
    cell = block.box(slot)
    inner = (
        p.box
        for p in own
        if min(p.box.bottom - cell.top, cell.bottom - p.box.top) > _DOUBLE_RULE or kind != "number"
    )
    if any(box.width >= width or box.height >= height for box in inner):
        return False
    if block.is_dark(slot):
        return False
    area = block.area(slot, _INSET)
    if (rest := writing[area]).max() <= FAINTEST_MARK:
        return True
    if foreign := [trace for trace in lying if trace not in own]:
        rest = rest * (cv2.dilate(owners.mask(foreign, area), _HALO) == 0)
    ordered = np.sort(rest, axis=None, kind="stable")  # a radix sort
    low, middle = (int(ordered[len(ordered) * tenths // 10]) for tenths in (2, 6))
    level = max(FAINTEST_MARK, min(middle + _OVER_THE_GRAIN * (middle - low), pen.stroke))
    sizes = find_blobs(rest > level)[1][1:, 2:4]
    # Faint, a level trace is the remains of a rule, and a dot is grain.
    return bool(sizes[:, 1].max(initial=0) <= max(height, _LEAST_OF_A_NUMBER[1] - 2))


def has_a_small_mark(block: Block, slot: Slot, owners: Ownership, pen: Pen) -> bool:
    """Whether a stroke of the page's pen lies low in the cell, and belongs to no neighbour.

    A ditto on the rule looks to the reader like the top of the next row's writing.
    """
    cell = block.box(slot)
    own = [
        trace
        for trace in owners.lying_in[slot]
        if trace.owner == slot
        and trace.box.top > cell.top + _LOW * cell.height
        and cell.left + _INSET < trace.box.left < trace.box.right < cell.right - _INSET
        and trace.box.height >= _LEAST_OF_A_WORD[1]
    ]
    if sum(trace.area for trace in own) < _LEAST_DITTO:
        return False
    area = block.area(slot)
    return bool((block.writing[area] * owners.mask(own, area)).max() >= _DARK * pen.strength)
