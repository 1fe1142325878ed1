"""A row for each person: meanings and numbers to analyse, and where each came from to cite."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import remembered_layouts
from tallyhand.pipeline.base import FieldStatus, PageStatus

from .entries import LINE, READING_COLUMNS, Entries, entries_of, holds_anything
from .households import SIGNS, Households
from .numbering import LineFrom, first_line
from .tables import LongTable, Page, free_columns

_TEXT, _COUNT = pa.string(), pa.int32()
_FIRST = {"source": _TEXT, "page": _COUNT, "layout": _TEXT, "table": _TEXT, "row": _COUNT}
_FIRST |= {"line": _COUNT, "household": pa.int64()}
_LAST = {"line_from": _TEXT, "household_status": _TEXT, "model": _TEXT}


class Number(NamedTuple):
    """Each kind of file has its own way to keep the zeros of `007`."""

    value: float | None
    text: str


class Columns(NamedTuple):
    """Those that one field has."""

    value: str
    status: str
    by: str
    written: str


@dataclass(frozen=True, eq=False)
class Sheet:
    """The records of one table of one form."""

    title: str
    columns: list[str]
    fields: dict[str, Columns]
    numbers: set[str]
    """The fields that hold numbers."""


class Records:
    """Iterating gives each record after its sheet. `schema` has the columns of all sheets."""

    def __init__(self, long: LongTable) -> None:
        self._long, ledger = long, long.catalogue.ledger
        self._layouts = remembered_layouts(ledger.folder)
        read = ledger.pages.filter(long.catalogue.counts > 0)["layout"].cast(_TEXT)
        names = long.field_names()
        self._forms = {form: self._fields_of(form, names) for form in pc.unique(read).to_pylist()}
        kept = [name for name in names if not all(_is_line(name, f) for f in self._forms.values())]
        free = free_columns(kept, [*_FIRST, *_LAST], [f"_{end}" for end in Columns._fields[1:]])
        self._columns = {name: Columns(*own) for name, own in free.items()}
        self.sheets = {
            (form, table): self._sheet(form, table)
            for form, fields in self._forms.items()
            for table in sorted({field.get("table") or "" for field in fields.values()})
        }
        self.schema = self._schema()
        self.count = 0
        self.lines_from: Counter[str] = Counter()
        """Tables, by what their line numbers rest on."""

    def __iter__(self) -> Iterator[tuple[Sheet, dict]]:
        households, before = Households(), None
        for entry, readings in (p for batch in self._long.by_pages(READING_COLUMNS) for p in batch):
            if entry["status"] == PageStatus.BLANK:  # the back of a sheet, or a target
                continue
            form = entry["layout"]
            heading, tables = entries_of(readings, self._forms.get(form, {}))
            if not tables:
                before = None
                if holds_anything(heading, self._long.checked_only):
                    sheet = self.sheets[form, ""]
                    yield sheet, self._record(sheet, (entry, readings), heading)
            for title, rows in sorted(tables.items()):
                sheet = self.sheets[form, title]
                first, basis = first_line(self._layouts.get(form), title, heading, rows)
                self.lines_from[basis.value] += 1
                if "household" in sheet.columns:
                    households.turn_page(heading, before == (form, title))
                    before = (form, title) if holds_anything(rows[max(rows)]) else None
                for row, line in rows.items():
                    if not holds_anything(line):
                        continue
                    place = {"table": title, "row": row, **self._line(first, row, basis)}
                    if "household" in sheet.columns:
                        place |= self._household(*households.of(line))
                    if holds_anything(line, self._long.checked_only):
                        yield sheet, self._record(sheet, (entry, readings), heading | line) | place

    def _line(self, first: int | None, row: int, basis: LineFrom) -> dict:
        if first is None or (basis == LineFrom.GUESS and self._long.checked_only):
            return {"line": None, "line_from": basis.value}
        return {"line": first + row - 1, "line_from": basis.value}

    def _household(self, number: int, is_sure: bool) -> dict:
        status = FieldStatus.ACCEPTED if is_sure else FieldStatus.REVIEW
        is_shown = is_sure or not self._long.checked_only
        return {"household": number if is_shown else None, "household_status": status.value}

    def _record(self, sheet: Sheet, page: Page, entries: Entries) -> dict:
        self.count += 1
        record = {name: page[0][name] for name in ("source", "page", "layout")}
        record["model"] = page[1][0]["model"]
        for name, entry in entries.items():
            if own := sheet.fields.get(name):
                record[own.status], record[own.by] = entry.status, entry.by
                if entry.written and (entry.is_sure or not self._long.checked_only):
                    record[own.written] = entry.written
                    is_number = name in sheet.numbers
                    meant = Number(entry.number, entry.meant) if is_number else entry.meant
                    record[own.value] = meant if entry.meant else None
        return record

    def _fields_of(self, form: str | None, names: list[str]) -> dict[str, dict]:
        """The first release's runs did not record their forms, so any field may be of any."""
        described = self._long.described
        own = {name: f for (of, name), f in described.items() if of == form and name in names}
        placed = {name for _, name in described} if own else set()
        return own | {name: {} for name in names if name not in placed}

    def _sheet(self, form: str | None, table: str) -> Sheet:
        described = self._forms[form]
        fields = {
            name: self._columns[name]
            for name, field in described.items()
            if (field.get("table") or "") in ("", table) and not _is_line(name, described)
        }
        unused = set() if self._long.has_tables else {"table"}
        if form is None or not (table or {} in described.values()):
            unused |= {"row", "line", "line_from"}
        if "row" in unused or not set(SIGNS) & set(fields):
            unused |= {"household", "household_status"}
        title = f"{table}, {form}" if table and self._long.has_tables else form or "Fields"
        numbers = {name for name in fields if _is_number(described[name])}
        return Sheet(title, [c for c in _in_order(fields) if c not in unused], fields, numbers)

    def _schema(self) -> pa.Schema:
        sheets = self.sheets.values()
        used = {"source", "page", "layout"}.union(*(sheet.columns for sheet in sheets))
        worded = {name for sheet in sheets for name in sheet.fields if name not in sheet.numbers}
        numbers = {own.value for name, own in self._columns.items() if name not in worded}
        types = _FIRST | dict.fromkeys(numbers, pa.float64())
        return pa.schema((c, types.get(c, _TEXT)) for c in _in_order(self._columns) if c in used)


def _in_order(fields: dict[str, Columns]) -> list[str]:
    """The values stand side by side, and what is said of them after."""
    own = fields.values()
    return [*_FIRST, *(c.value for c in own), *_LAST, *(name for c in own for name in c[1:])]


def _is_line(name: str, fields: dict[str, dict]) -> bool:
    return name == LINE and (name not in fields or bool(fields[name].get("table")))


def _is_number(field: dict) -> bool:
    return field.get("kind", "number") == "number" and field.get("alphabet") != "letters"
