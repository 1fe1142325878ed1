"""A page's readings as what they stand for: its heading, and the lines that hold someone."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from tallyhand.pipeline.base import DITTO, FieldStatus

READING_COLUMNS = ("field", "row", "text", "meaning", "value", "status", "correction", "model")
LINE = "line"
"""A column over the printed line numbers, which are there on empty lines too."""


class Entry(NamedTuple):
    """One field."""

    written: str
    meant: str
    """The meaning, or what a ditto repeats; else the text. Empty where nothing is known."""
    number: float | None
    status: str
    by: str
    """`person` or `machine`."""

    @property
    def is_sure(self) -> bool:
        return self.status != FieldStatus.REVIEW


Entries = dict[str, Entry]
"""By field."""


def entries_of(
    readings: list[dict], fields: Mapping[str, dict]
) -> tuple[Entries, dict[str, dict[int, Entries]]]:
    """The single fields; and by table, each row. `fields` is what runs record of the layout."""
    heading: Entries = {}
    tables: dict[str, dict[int, Entries]] = defaultdict(lambda: defaultdict(dict))
    for reading in sorted(readings, key=lambda reading: reading["row"] or 0):
        name, field = reading["field"], fields.get(reading["field"], {})
        entry, row = _entry(reading, field), reading["row"]
        (heading if row is None else tables[field.get("table") or ""][row])[name] = entry
    return heading, tables


def holds_anything(line: Entries, checked_only: bool = False) -> bool:
    """Ink that cannot be read counts, since somebody may be behind it."""
    return any(
        (entry.written or entry.status == FieldStatus.UNREADABLE)
        and (entry.is_sure or not checked_only)
        for name, entry in line.items()
        if name != LINE
    )


def _entry(reading: dict, field: dict) -> Entry:
    written, status = reading["text"], reading["status"]
    is_sign = written == DITTO or field.get("kind") == "tick"
    meant = reading["meaning"] or ("" if is_sign else written)
    by = "person" if reading["correction"] in ("confirmed", "corrected") else "machine"
    return Entry(written, meant, reading["value"], status, by)
