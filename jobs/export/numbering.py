"""The number that is printed beside each line of a sheet."""

import re
from collections import Counter
from collections.abc import Mapping
from enum import StrEnum

from tallyhand.pipeline.base import FieldStatus
from tallyhand.pipeline.layout import Layout

from .entries import LINE, Entries

_SIDE = re.compile(r"(?:\d+[ .-]*)?([AB])\.?")
_LEAST_AGREEING = 3  # two misread numbers may agree by chance


class LineFrom(StrEnum):
    """What a line's number rests on."""

    SHEET = "sheet"
    GUESS = "guess"
    LAYOUT = "layout"
    UNKNOWN = "unknown"


def first_line(
    layout: Layout | None, title: str, heading: Entries, rows: Mapping[int, Entries]
) -> tuple[int | None, LineFrom]:
    """The number of a table's first row: by its printed numbers, its side, or the layout alone."""
    table = layout.tables.get(title) if layout else None
    first, count = (table.first_line, table.rows) if table else (1, max(rows))
    printed = {row: line[LINE] for row, line in rows.items() if LINE in line}
    votes = Counter(
        int(entry.number) - row + 1
        for row, entry in printed.items()
        if entry.status == FieldStatus.ACCEPTED and entry.number is not None
    )
    for number, agreeing in votes.most_common(1):
        if agreeing >= min(_LEAST_AGREEING, count) and 2 * agreeing > votes.total():
            return number, LineFrom.SHEET
    if side := side_of(heading):
        letter, is_sure = side
        return first + count * (letter == "B"), LineFrom.SHEET if is_sure else LineFrom.GUESS
    if {LINE, "side"} & {*(layout.expected if layout else ()), *heading}:
        return None, LineFrom.UNKNOWN
    return first, LineFrom.LAYOUT


def side_of(heading: Entries) -> tuple[str, bool] | None:
    """A or B, and whether that is sure; from the field `side`, or a `sheet` such as `12 B`."""
    for entry in filter(None, map(heading.get, ("side", "sheet"))):
        if match := _SIDE.fullmatch(entry.meant.upper()):
            return match[1], entry.is_sure
    return None
