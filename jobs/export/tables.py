"""A result folder's corrected readings, in the archive's order and a batch at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import (
    READINGS,
    Catalogue,
    Corrections,
    ResultFolder,
    Reviewed,
    described_fields,
)
from tallyhand.pipeline.base import FieldStatus

_READINGS_A_BATCH = 50_000
_TEXT = pa.string()

Page = tuple[dict, list[dict]]
"""A row of the ledger, and its readings."""


class LongTable:
    """A row for each field. `checked_only` leaves out those that wait for review."""

    schema = pa.schema(
        [
            *(field for field in READINGS if field.name not in ("alternatives", "meaning")),
            ("correction", _TEXT),
            ("machine_text", _TEXT),
            READINGS.field("meaning"),  # last, for scripts that count columns
        ]
    )

    def __init__(self, folder: ResultFolder, checked_only: bool = False) -> None:
        self.catalogue, self.checked_only = Catalogue(folder), checked_only
        self.described = described_fields(folder)
        self._reviewed = Reviewed(self.catalogue.ledger, Corrections(folder))
        self.statuses: Counter[str] = Counter()
        """Of all fields that have passed, guesses too."""

    def __iter__(self) -> Iterator[pa.Table]:
        is_checked = pc.field("status") != FieldStatus.REVIEW.value
        return (b.filter(is_checked) if self.checked_only else b for _, b in self._batches())

    def by_pages(self, columns: Sequence[str]) -> Iterator[list[Page]]:
        """Every page with those columns of all its readings, a batch at a time."""
        catalogue = self.catalogue
        for pages, batch in self._batches():
            readings = iter(batch.select(columns).to_pylist())
            entries = catalogue.ledger.pages.take(pages).to_pylist()
            counts = catalogue.counts[pages].tolist()
            yield [(e, list(islice(readings, n))) for e, n in zip(entries, counts, strict=True)]

    def field_names(self) -> list[str]:
        """Those that have readings, in the order of their layouts."""
        parts = self.catalogue.values()
        present = dict.fromkeys(n for part in parts for n in pc.unique(part["field"]).to_pylist())
        ordered = dict.fromkeys([*(name for _, name in self.described), *present])
        return [name for name in ordered if name in present]

    def table_of(self, layout: str | None, field: str) -> str:
        """The title of a column's table; empty for a single field, or where no run says."""
        return self.described.get((layout, field), {}).get("table") or ""

    @property
    def has_tables(self) -> bool:
        """Whether some form has several, so that a row's number does not say which it is."""
        tables = {(form, f["table"]) for (form, _), f in self.described.items() if f["table"]}
        return len(tables) > len({form for form, _ in tables})

    def _batches(self) -> Iterator[tuple[np.ndarray, pa.Table]]:
        """Each after its rows of the ledger."""
        counts = self.catalogue.counts
        ends = np.flatnonzero(np.diff(counts.cumsum() // _READINGS_A_BATCH)) + 1
        for pages in np.split(np.arange(len(counts)), ends):
            batch = self._reviewed.applied(
                self.catalogue.readings(pages).drop_columns("alternatives")
            )
            batch = batch.select(self.schema.names).cast(self.schema)
            for found in pc.value_counts(batch["status"]).to_pylist():
                self.statuses[found["values"]] += found["counts"]
            yield pages, batch


class WideTable:
    """A row for each row of a sheet, with the sheet's single fields repeated on each."""

    def __init__(self, long: LongTable) -> None:
        self._long = long
        fields = [READINGS.field("source"), READINGS.field("page"), pa.field("layout", _TEXT)]
        fields += [pa.field("table", _TEXT)] * long.has_tables + [READINGS.field("row")]
        self._columns = free_columns(long.field_names(), [f.name for f in fields], ["_status"])
        fields += [pa.field(each, _TEXT) for both in self._columns.values() for each in both]
        self.schema = pa.schema(fields)

    def __iter__(self) -> Iterator[pa.Table]:
        for pages in self._long.by_pages(["field", "row", "text", "status"]):
            rows = [row for page in pages for row in self._rows(*page)]
            yield pa.Table.from_pylist(rows, self.schema)

    def _rows(self, entry: dict, readings: list[dict]) -> list[dict]:
        sheet = {name: entry[name] for name in ("source", "page", "layout")}
        rows: dict[tuple, dict] = defaultdict(dict)
        for reading in readings:
            name, row = reading["field"], reading["row"]
            text, status = self._columns[name]
            cells = sheet if row is None else rows[self._long.table_of(entry["layout"], name), row]
            is_left_out = self._long.checked_only and reading["status"] == FieldStatus.REVIEW
            cells[text], cells[status] = None if is_left_out else reading["text"], reading["status"]
        lines = [sheet | {"table": t, "row": r} | rows[t, r] for t, r in sorted(rows)]
        return lines or [sheet] * bool(readings)


def free_columns(
    names: Sequence[str], others: Sequence[str], endings: Sequence[str]
) -> dict[str, list[str]]:
    """For each field, its column and one with each ending. A name that is taken gets `field_`."""
    taken, columns = set(others), {}
    for name in names:
        own = [name + ending for ending in ("", *endings)]
        while taken.intersection(own):
            own = [f"field_{column}" for column in own]
        columns[name] = own
        taken.update(own)
    return columns
