"""From a page's readings to each field's text and status."""

from collections.abc import Sequence

import numpy as np

from tallyhand.pipeline.base import FieldResult, FieldStatus, Reading
from tallyhand.pipeline.layout import Layout
from tallyhand.pipeline.placement import Cell

from .checks import choose, failures, instances
from .rules import broken_rule
from .steering import clear_text, steer


def decide_page(
    layout: Layout | None, read: Sequence[tuple[Cell, Reading, float]]
) -> list[FieldResult]:
    """From each cell, with its reading and the least confidence that is accepted for it."""
    readings = {(cell.field, cell.row): steer(found, cell.expected) for cell, found, _ in read}
    clear = {(cell.field, cell.row): clear_text(found) for cell, found, _ in read}
    checks = list(instances(layout, readings)) if layout else []
    readings = choose(checks, readings, clear)
    failed = failures(checks, readings)
    return [
        _decide(cell, readings[cell.field, cell.row], least, failed.get((cell.field, cell.row)))
        for cell, _, least in read
    ]


def _decide(cell: Cell, reading: Reading, threshold: float, failure: str | None) -> FieldResult:
    if reading.holds_a_number:
        best, alternatives = reading.candidates[0], reading.candidates[1:]
        # As it is stored, so that deciding again from the store gives the same.
        text, confidence = best.text, round(best.confidence, 6)
        reason = cell.doubt or broken_rule(text, cell.expected) or failure
        sure = reason is None and confidence >= threshold
        status = FieldStatus.ACCEPTED if sure else FieldStatus.REVIEW
    else:
        text, alternatives, reason = "", reading.candidates, cell.doubt
        confidence = max(reading.blank, reading.no_number)
        empty = FieldStatus.BLANK if reading.looks_blank else FieldStatus.UNREADABLE
        status = FieldStatus.REVIEW if reason else empty
    place = cell.field, cell.row, _box(cell)
    return FieldResult(
        *place, text, confidence, status, alternatives, reason, cell.expected.alphabet
    )


def _box(cell: Cell) -> tuple[int, int, int, int]:
    points = cell.corners.reshape(4, 2)
    # The middle of each side rather than the outermost corner: a skewed cell keeps its size.
    ordered = np.sort(points, axis=0)
    (left, top), (right, bottom) = ordered[:2].mean(axis=0), ordered[2:].mean(axis=0)
    return round(left), round(top), round(right) - round(left), round(bottom) - round(top)
