"""Whose ink is whose: a stroke belongs to the cell whose writing it continues.

Lengths are in rows, or shares of a cell. All were chosen on the census training sheets and on
drawn forms. Where ink may be either cell's it stays, and no number is accepted from it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import Pieces

from .blocks import UNIT, Block, Slot
from .traces import NEAR_A_RULE, WITHIN_A_WORD, Run, Trace, run_from, traces_by_slot

_AT_A_RULE = 0.1
_DIGIT_WIDTH = 0.6
_ROOMY = 1.6  # in a cell this wide, nobody squeezes a value of its own against the side
_MUCH_LIGHTER, _LIKE_IN_HEIGHT, _AS_LONG = 0.6, 0.7, 0.85
# How far across a cell a neighbour's writing may reach: any, spilt digits, and a habitual loop.
_HUGGING, _SPILLING, _AT_MOST = 0.3, 0.5, 0.85
# By the number of crossings, up to where ink is surely the neighbour's, and up to where it may be.
_REACHES = ((0.0, 0.3), (0.3, 0.58), (0.6, 0.75))
_HABIT = 6  # rows
# How far down a cell a tail from above may reach, and how far up a stroke from below.
_TAIL, _LONG_TAIL, _TOP = 0.58, 0.8, 0.36
_SHARED = "the writing runs over the rule, and may be the neighbouring cell's"


class _Meeting(NamedTuple):
    """The writing on the two sides of an upright rule, in one row."""

    short: Run
    long: Run
    rule: int
    crossings: int
    share: float
    """How far across its slot the shorter run reaches."""

    @property
    def is_light(self) -> bool:
        return self.short.area <= _MUCH_LIGHTER * self.long.area


class Ownership:
    """Decided once for a block."""

    def __init__(self, block: Block, pieces: Pieces) -> None:
        self._block, self._pieces = block, pieces
        self.lying_in: dict[Slot, list[Trace]] = traces_by_slot(pieces)
        self.cautions: dict[Slot, str] = {}
        """Of the cells whose ink is not surely theirs."""
        self.doubts: dict[Slot, str] = {}
        """Of the cells that lost ink which may have been theirs."""
        self._overhung: set[int] = set()
        rows = range(1, len(block.ys) - 2)
        for column in range(1, len(block.xs) - 1):
            meetings = [m for row in rows if (m := self._meeting((row, column - 1), (row, column)))]
            habits = {side: self._is_overhung(side, meetings) for side in (column - 1, column)}
            self._overhung |= {side for side, habit in habits.items() if habit}
            for meeting in meetings:
                if not self._continues(meeting, habits[meeting.short.slot[1]]):
                    self._tails(meeting.short, meeting.long, meeting.rule)
                    self._tails(meeting.long, meeting.short, meeting.rule)
        for slot in sorted({(r + down, c) for r, c in block.cells for down in (-1, 0, 1)}):
            self._up_and_down(slot)
        self.owned_by: dict[Slot, list[Trace]] = defaultdict(list)
        for trace in (trace for traces in self.lying_in.values() for trace in traces):
            self.owned_by[trace.owner].append(trace)

    def mask(self, traces: Sequence[Trace], area: tuple[slice, slice]) -> Gray:
        """1 at the traces' pixels, in an area of the block."""
        labels = self._pieces.labels[area]
        if not traces:
            return np.zeros(labels.shape, np.uint8)
        chosen = np.zeros(len(self._pieces.areas), np.uint8)
        chosen[[piece for trace in traces for piece in trace.pieces]] = 1
        return chosen.take(labels)

    def _meeting(self, left: Slot, right: Slot) -> _Meeting | None:
        rule = int(self._block.xs[right[1]])
        if not (
            (one := run_from(rule, -1, left, self.lying_in[left]))
            and (other := run_from(rule, 1, right, self.lying_in[right]))
        ):
            return None
        short, long = sorted((one, other), key=lambda run: run.reach)
        shared = {trace.stroke for trace in short.traces} & {trace.stroke for trace in long.traces}
        crossings = self._crossings(short, long, rule) if shared else 0
        return _Meeting(short, long, rule, crossings, short.reach / self._width(short.slot))

    def _is_overhung(self, column: int, meetings: list[_Meeting]) -> bool:
        """Whether most of a column's ink comes from its neighbour, as the loops of each "yes"."""
        hanging = sum(
            m.short.slot[1] == column and m.crossings > 0 and m.is_light and m.share <= _AT_MOST
            for m in meetings
        )
        inked = sum(bool(self.lying_in[row, column]) for row in range(1, len(self._block.ys) - 2))
        return hanging >= max(_HABIT, inked / 2)

    def _continues(self, meeting: _Meeting, is_overhung: bool) -> bool:
        """Whether all of the shorter run is, or may be, the end of the longer."""
        short, long, rule, crossings, share = meeting
        gap, is_read = short.start + long.start, short.slot in self._block.cells
        if is_read and not self._is_number(short.slot):
            # A ditto mark or a short word often hugs the rule.
            return crossings > 0 and short.reach <= _HUGGING and self._give(short, long)
        if self._may_spill(meeting):
            if short.reach > _AS_LONG * long.reach or gap > WITHIN_A_WORD:
                return self._caution(short.slot, long.slot)
            if not crossings and min(short.start, long.start) > _AT_A_RULE:
                self.doubts[short.slot] = self.cautions[long.slot] = _SHARED
            return self._give(short, long)
        is_close = crossings > 0 or gap <= WITHIN_A_WORD / 2
        if not (is_close and (is_read or short.slot > long.slot)):
            return False
        if crossings:  # a digit may stand beside the neighbour's stroke without belonging to it
            strokes = {trace.stroke for trace in long.traces}
            traces = [p for p in short.traces if p.stroke in strokes or not p.is_tall]
            short = Run(short.slot, traces, short.start, max(p.reach(rule) for p in traces))
            share = short.reach / self._width(short.slot)
        others = sum(trace.area for trace in self.lying_in[short.slot]) - short.area
        sure, possible = _REACHES[min(crossings, 2)]
        if others > short.area / 2:  # it may begin or end the cell's own number
            return False
        if is_overhung and not self._is_number(long.slot):
            sure, possible = _REACHES[2][0], _AT_MOST
        if short.area > _MUCH_LIGHTER * long.area:
            return is_overhung and share <= possible and self._caution(short.slot)
        if share <= (sure if short.is_tall else _SPILLING):
            return self._give(short, long)
        return share <= possible and self._caution(short.slot)

    def _may_spill(self, meeting: _Meeting) -> bool:
        """Whether the shorter run could be whole digits of a number that had no more room."""
        short, long, _, crossings, share = meeting
        gap = short.start + long.start
        if not (self._is_number(long.slot) and short.is_tall and share <= _SPILLING):
            return False
        if short.slot in self._block.cells:
            is_roomy = self._width(short.slot) >= _ROOMY
            return is_roomy and short.reach <= 2 * _DIGIT_WIDTH and gap <= NEAR_A_RULE
        # A column that is not read may hold anything, such as a clerk's tick. But a writer runs
        # out of room on the right, and goes on at the same size.
        return (
            self._width(long.slot) >= _ROOMY
            and short.reach <= _DIGIT_WIDTH
            and short.height >= _LIKE_IN_HEIGHT * long.height
            and short.start <= _AT_A_RULE
            and gap <= WITHIN_A_WORD
            and (crossings > 0 or short.slot > long.slot)
        )

    def _tails(self, here: Run, there: Run, rule: int) -> None:
        """Both slots hold writing of their own, and a stroke of one may run into the other."""
        bodies = {trace.stroke: trace for trace in there.traces}
        for trace in (trace for trace in here.traces if trace.stroke in bodies):
            body = bodies[trace.stroke]
            if trace.area > body.area or trace.reach(rule) > _HUGGING:
                continue
            if not trace.is_tall:
                trace.owner = there.slot
            elif trace.box.width + body.box.width <= _DIGIT_WIDTH * UNIT:  # one digit, astride
                self._caution(here.slot, there.slot)

    def _up_and_down(self, slot: Slot) -> None:
        box, traces = self._block.box(slot), self.lying_in[slot]
        is_overhung = slot[1] in self._overhung
        tail = (_LONG_TAIL, 1.0) if is_overhung else (_TAIL, _LONG_TAIL)
        for trace in traces:
            for step, depth, (sure, possible) in (
                (-1, (trace.box.bottom - box.top) / box.height, tail),
                (1, (box.bottom - trace.box.top) / box.height, (_TOP, _TAIL)),
            ):
                if trace.owner != slot or not (body := self._body(trace, step)):
                    continue
                is_all = 2 * trace.area > sum(other.area for other in traces)
                is_hanging = step > 0 or trace.box.top - box.top < NEAR_A_RULE * UNIT / 2
                if depth <= sure and is_hanging and trace.area < body.area:
                    trace.owner = body.owner
                elif depth <= possible and is_all and trace.area < _MUCH_LIGHTER * body.area:
                    self._caution(slot)

    def _body(self, trace: Trace, step: int) -> Trace | None:
        """The most of the same stroke in the row above or below."""
        row, column = trace.slot
        near = (
            p for side in (0, -1, 1) for p in self.lying_in.get((row + step, column + side), ())
        )
        return max(
            (p for p in near if p.stroke == trace.stroke), key=lambda p: p.area, default=None
        )

    def _crossings(self, one: Run, other: Run, rule: int) -> int:
        """At how many places the two meet across the rule: a loop does twice, a touch once."""
        reach = round(1.5 * _AT_A_RULE * UNIT)
        area = self._block.area(one.slot)[0], slice(rule - reach, rule + reach + 1)
        sides = [self.mask(run.traces, area).any(axis=1) for run in (one, other)]
        near = cv2.dilate(sides[1].view(np.uint8), np.ones((2 * reach + 1, 1), np.uint8)).ravel()
        return max(1, int(np.diff(sides[0] & (near > 0), prepend=False, append=False).sum()) // 2)

    def _give(self, short: Run, long: Run) -> bool:
        for trace in short.traces:
            trace.owner = long.slot
        return True

    def _caution(self, *slots: Slot) -> bool:
        self.cautions |= dict.fromkeys(slots, _SHARED)
        return True

    def _width(self, slot: Slot) -> float:
        return float(self._block.xs[slot[1] + 1] - self._block.xs[slot[1]]) / UNIT

    def _is_number(self, slot: Slot) -> bool:
        return slot in self._block.cells and self._block.cells[slot].expected.kind == "number"
