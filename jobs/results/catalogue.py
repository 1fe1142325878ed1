"""Any page's readings at once, in a folder of millions: where they lie, and what they add up to."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline.base import FieldStatus

from .folder import ResultFolder
from .ledger import Ledger
from .parts import opened, page_keys, read_part
from .schema import READINGS

_GROUPS_KEPT = 16  # row groups of some five sheets each
_COUNTED_BY = ["field", "text", "meaning", "status"]


def value_counts(rows: pa.Table) -> pa.Table:
    """The `count` of each `field`, `text`, `meaning` and `status` among readings."""
    counts = rows.group_by(_COUNTED_BY, use_threads=False).aggregate([([], "count_all")])
    return counts.rename_columns({"count_all": "count"})


class _Survey(NamedTuple):
    pages: pa.Table
    """A part's pages, each with the `first` of its readings, their `count`, and the `doubtful`."""
    values: pa.Table


class Catalogue:
    """Of the folder as it is now. Once a run removes a part, reading raises FileNotFoundError."""

    def __init__(self, folder: ResultFolder, earlier: Self | None = None) -> None:
        self.ledger = ledger = Ledger(folder)
        known = earlier._surveys if earlier else {}
        self._surveys: dict[tuple[str, int], _Survey] = {}
        self._part = ledger.pages["part"].to_numpy()
        self._first, self.counts, self.doubtful = np.zeros((3, len(ledger.pages)), np.int64)
        for part, name in enumerate(ledger.parts):
            rows = ledger.rows_in(part)
            found = known.get((name, len(rows))) or self._survey(part)
            self._surveys[name, len(rows)] = found
            keys = page_keys(ledger.pages.select(["source", "page"]).take(rows)).combine_chunks()
            rows = rows[pc.index_in(page_keys(found.pages), keys).to_numpy()]
            self._first[rows], self.counts[rows], self.doubtful[rows] = (
                found.pages[column].to_numpy() for column in ("first", "count", "doubtful")
            )
        self._group = lru_cache(_GROUPS_KEPT)(self._read_group)
        self._group_starts: dict[int, np.ndarray] = {}

    def values(self) -> Iterator[pa.Table]:
        """The `value_counts` of each part."""
        return (survey.values for survey in self._surveys.values())

    def readings(self, pages: np.ndarray) -> pa.Table:
        """Of these rows of `ledger.pages`, in that order."""
        counts = self.counts[pages]
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        places = np.repeat(self._first[pages], counts) + within
        parts = np.repeat(self._part[pages], counts)
        tables, taken = [READINGS.empty_table()], [np.zeros(0, int)]
        for part in np.unique(parts).tolist():
            starts, own = self._starts(part), np.flatnonzero(parts == part)
            groups = starts.searchsorted(places[own], "right") - 1
            for group in np.unique(groups).tolist():
                taken.append(own[groups == group])
                tables.append(self._group(part, group).take(places[taken[-1]] - starts[group]))
        return pa.concat_tables(tables).take(np.concatenate(taken).argsort())

    def _survey(self, part: int) -> _Survey:
        ledger, columns = self.ledger, ["source", "page", *_COUNTED_BY]
        rows = read_part(ledger.folder, "readings", ledger.parts[part], columns)
        rows = rows.append_column("at", pa.array(np.arange(len(rows))))
        rows = rows.append_column("open", pc.equal(rows["status"], FieldStatus.REVIEW.value))
        rows = ledger.only_current(part, rows)
        pages = rows.group_by(columns[:2]).aggregate(
            [("at", "min"), ("at", "count"), ("open", "sum")]
        )
        names = {"at_min": "first", "at_count": "count", "open_sum": "doubtful"}
        return _Survey(pages.rename_columns(names), value_counts(rows))

    def _starts(self, part: int) -> np.ndarray:
        if part not in self._group_starts:
            with opened(self.ledger.folder, "readings", self.ledger.parts[part]) as file:
                sizes = [file.metadata.row_group(g).num_rows for g in range(file.num_row_groups)]
            self._group_starts[part] = np.cumsum([0, *sizes])
        return self._group_starts[part]

    def _read_group(self, part: int, group: int) -> pa.Table:
        with opened(self.ledger.folder, "readings", self.ledger.parts[part]) as file:
            rows = file.read_row_group(group, use_threads=False)
        for added in (field for field in READINGS if field.name not in rows.column_names):
            rows = rows.append_column(added, pa.nulls(len(rows), added.type))  # by a later format
        return rows.select(READINGS.names).cast(READINGS)
