"""From a reader's opinion to a status. The layout can hold a reading back, never change it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tallyhand.pipeline._numbers import value_of
from tallyhand.pipeline._records import FieldResult, FieldStatus
from tallyhand.pipeline.layout._codes import plain_code
from tallyhand.pipeline.layout._layout import Expected, Layout
from tallyhand.pipeline.placement._form import Cell
from tallyhand.pipeline.readers._base import Reading


def decide(cell: Cell, reading: Reading, threshold: float) -> FieldResult:
    """`threshold` is the least confidence that is accepted."""
    if reading.holds_a_number:
        best, alternatives = reading.candidates[0], reading.candidates[1:]
        # As it is stored, so that deciding again from the store gives the same.
        text, confidence = best.text, round(best.confidence, 6)
        reason = cell.doubt or _broken_rule(text, cell.expected)
        sure = reason is None and confidence >= threshold
        status = FieldStatus.ACCEPTED if sure else FieldStatus.REVIEW
    else:
        text, alternatives, reason = "", reading.candidates, cell.doubt
        confidence = max(reading.blank, reading.no_number)
        empty = FieldStatus.BLANK if reading.looks_blank else FieldStatus.UNREADABLE
        status = FieldStatus.REVIEW if reason else empty
    return FieldResult(
        cell.field,
        cell.row,
        _box(cell),
        text,
        confidence,
        status,
        alternatives,
        reason,
        cell.expected.alphabet,
    )


def apply_checks(layout: Layout, fields: Sequence[FieldResult]) -> list[FieldResult]:
    """Send every operand of a failed check to review. With a blank operand none applies."""
    results = {(field.field, field.row): field for field in fields}
    values = {key: value_of(field.text) for key, field in results.items()}
    for table in layout.tables.values():
        for check in table.checks:
            for row in range(1, table.rows + 1):
                keys = [(name, row if name in table.columns else None) for name in check.names]
                known = {key[0]: value for key in keys if (value := values[key]) is not None}
                if len(known) < len(keys) or check.holds(known):
                    continue
                for key in keys:
                    reason = results[key].reason or f"fails the check {check.text}"
                    results[key] = replace(results[key], status=FieldStatus.REVIEW, reason=reason)
    return list(results.values())


def _broken_rule(text: str, expected: Expected) -> str | None:
    if expected.pattern is not None and not re.fullmatch(expected.pattern, text):
        return f"does not fit the pattern {expected.pattern}"
    if expected.codes is not None and plain_code(text) not in expected.codes:
        return "is not one of the codes"
    if expected.cells is not None and sum(map(str.isalnum, text)) > expected.cells:
        return f"has more digits than its {expected.cells} cells"
    if expected.range is not None:
        low, high = expected.range
        value = value_of(text)
        if value is None or not low <= float(value) <= high:
            return f"is not in the range {low:.15g} to {high:.15g}"
    return None


def _box(cell: Cell) -> tuple[int, int, int, int]:
    points = cell.corners.reshape(4, 2)
    # The middle of each side rather than the outermost corner: a skewed cell keeps its size.
    ordered = np.sort(points, axis=0)
    (left, top), (right, bottom) = ordered[:2].mean(axis=0), ordered[2:].mean(axis=0)
    return round(left), round(top), round(right) - round(left), round(bottom) - round(top)
