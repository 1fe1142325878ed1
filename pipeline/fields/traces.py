"""A block's strokes, slot by slot."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.ink import Box, Pieces

from .blocks import UNIT, Slot

# In rows, chosen on the census training sheets and on drawn forms.
WITHIN_A_WORD = 0.3  # the widest gap
NEAR_A_RULE = 0.4
_DIGIT_HEIGHT = 0.32


@dataclass(eq=False)
class Trace:
    """What lies of one stroke in one slot."""

    stroke: int
    slot: Slot
    owner: Slot
    box: Box
    area: int
    pieces: list[int]

    @property
    def is_tall(self) -> bool:
        """Whether it may be a digit, or most of one."""
        return self.box.height >= _DIGIT_HEIGHT * UNIT

    def reach(self, rule: int) -> float:
        """How far it goes from an upright rule, in rows."""
        return max(rule - self.box.left, self.box.right - rule) / UNIT


@dataclass(frozen=True)
class Run:
    """Traces that follow closely from a rule into a slot. `start` and `reach` are depths."""

    slot: Slot
    traces: list[Trace]
    start: float
    reach: float

    @property
    def area(self) -> int:
        """In pixels."""
        return sum(trace.area for trace in self.traces)

    @property
    def height(self) -> float:
        """Of its tallest trace, in rows."""
        return max(trace.box.height for trace in self.traces) / UNIT

    @property
    def is_tall(self) -> bool:
        """Whether it may hold a digit."""
        return self.height >= _DIGIT_HEIGHT


def run_from(rule: int, direction: int, slot: Slot, lying: list[Trace]) -> Run | None:
    """The run of a slot's traces, if one begins near the rule. `direction` is 1 for rightwards."""
    spans = sorted(
        (sorted(direction * (x - rule) / UNIT for x in (p.box.left, p.box.right)), index)
        for index, p in enumerate(lying)
    )
    if not spans or (start := spans[0][0][0]) > NEAR_A_RULE:
        return None
    traces, reach = [], start
    for (near, far), index in spans:
        if near <= reach + WITHIN_A_WORD:
            traces.append(lying[index])
            reach = max(reach, far)
    return Run(slot, traces, start, reach)


def traces_by_slot(pieces: Pieces) -> dict[Slot, list[Trace]]:
    """A slot that holds none gives an empty list."""
    traces: dict[tuple[int, Slot], Trace] = {}
    kept = np.flatnonzero(pieces.strokes)
    columns = (each[kept] for each in (pieces.strokes, pieces.areas, pieces.slots, pieces.boxes))
    for piece, stroke, area, row, column, *sides in np.column_stack([kept, *columns]).tolist():
        slot, box = (row, column), Box(*sides)
        if trace := traces.get((stroke, slot)):
            trace.box, trace.area = trace.box.joined(box), trace.area + area
            trace.pieces.append(piece)
        else:
            traces[stroke, slot] = Trace(stroke, slot, slot, box, area, [piece])
    by_slot = defaultdict(list)
    for trace in traces.values():
        by_slot[trace.slot].append(trace)
    return by_slot
