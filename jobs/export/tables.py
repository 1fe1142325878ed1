"""A result folder's corrected readings, in the archive's order and a batch at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import (
    READINGS,
    Catalogue,
    Corrections,
    Key,
    ResultFolder,
    corrected,
    described_fields,
)

_READINGS_A_BATCH = 50_000
_TEXT = pa.string()


class LongTable:
    """A row for each field."""

    schema = pa.schema(
        [
            *(field for field in READINGS if field.name != "alternatives"),
            ("correction", _TEXT),
            ("machine_text", _TEXT),
        ]
    )

    def __init__(self, folder: ResultFolder) -> None:
        self.catalogue, self._corrections = Catalogue(folder), Corrections(folder)
        self.statuses: Counter[str] = Counter()

    def __iter__(self) -> Iterator[pa.Table]:
        return (batch for _, batch in self.by_pages())

    def by_pages(self) -> Iterator[tuple[np.ndarray, pa.Table]]:
        """Each batch, after its rows of the ledger."""
        counts, ledger = self.catalogue.counts, self.catalogue.ledger
        rows = (ledger.row_of(*page) for page in self._corrections.pages())
        is_reviewed = np.isin(np.arange(len(counts)), [row for row in rows if row is not None])
        ends = np.flatnonzero(np.diff(counts.cumsum() // _READINGS_A_BATCH)) + 1
        for pages in np.split(np.arange(len(counts)), ends):
            batch = self.catalogue.readings(pages).drop_columns("alternatives")
            batch = batch.append_column("correction", pa.nulls(len(batch), _TEXT))
            batch = batch.append_column("machine_text", batch["text"]).cast(self.schema)
            page_of = np.repeat(pages, counts[pages])
            if len(places := np.flatnonzero(is_reviewed[page_of])):
                digests = ledger.pages["source_digest"].take(page_of[places]).to_pylist()
                changed = [
                    corrected(row, self._corrections.get(Key.of(row)), digest)
                    for row, digest in zip(batch.take(places).to_pylist(), digests, strict=True)
                ]
                order = np.arange(len(batch))
                order[places] = len(batch) + np.arange(len(places))
                both = pa.concat_tables([batch, pa.Table.from_pylist(changed, self.schema)])
                batch = both.take(order)
            for found in pc.value_counts(batch["status"]).to_pylist():
                self.statuses[found["values"]] += found["counts"]
            yield pages, batch


class WideTable:
    """A row for each row of a sheet, with the sheet's single fields repeated on each."""

    def __init__(self, long: LongTable) -> None:
        self._long = long
        self._described = described_fields(long.catalogue.ledger.folder)
        present = {
            n: 0 for part in long.catalogue.values() for n in pc.unique(part["field"]).to_pylist()
        }
        names = [
            n for n in dict.fromkeys([*(n for _, n in self._described), *present]) if n in present
        ]
        tables = {
            (form, field["table"]) for (form, _), field in self._described.items() if field["table"]
        }
        self._has_tables = len(tables) > len({form for form, _ in tables})
        fields = [READINGS.field("source"), READINGS.field("page"), pa.field("layout", _TEXT)]
        fields += [pa.field("table", _TEXT)] * self._has_tables + [READINGS.field("row")]
        taken, self._columns = {field.name for field in fields}, {}
        for name in names:
            column = name
            while {column, f"{column}_status"} & taken:
                column = f"field_{column}"
            self._columns[name] = column, f"{column}_status"
            taken.update(self._columns[name])
            fields += [pa.field(each, _TEXT) for each in self._columns[name]]
        self.schema = pa.schema(fields)

    def __iter__(self) -> Iterator[pa.Table]:
        catalogue = self._long.catalogue
        for pages, batch in self._long.by_pages():
            readings, people = (
                iter(batch.select(["field", "row", "text", "status"]).to_pylist()),
                [],
            )
            entries = catalogue.ledger.pages.select(["source", "page", "layout"]).take(pages)
            for sheet, count in zip(entries.to_pylist(), catalogue.counts[pages], strict=True):
                rows: dict[tuple, dict] = defaultdict(dict)
                for reading in (next(readings) for _ in range(count)):
                    name, row = reading["field"], reading["row"]
                    table = self._described.get((sheet["layout"], name), {}).get("table")
                    text, status = self._columns[name]
                    cells = sheet if row is None else rows[table or "", row]
                    cells[text], cells[status] = reading["text"], reading["status"]
                lines = [sheet | {"table": t, "row": r} | rows[t, r] for t, r in sorted(rows)]
                people += lines or [sheet] * bool(count)
            yield pa.Table.from_pylist(people, self.schema)
