"""Writing parts anew: without replaced or pruned rows, with other verdicts, and fewer of them.

A new part is published before those that it replaces are removed, oldest first, so a kill at any
moment leaves at worst a page twice, which the ledger sees through.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline.base import FieldStatus

from .folder import EVERY_TABLE, TABLES, ResultFolder
from .ledger import Ledger
from .parts import page_keys, read_part, stage, with_column
from .schema import PAGES

if TYPE_CHECKING:
    from .certificates import Certified

PART_BYTES = 8_000_000  # large enough for a query engine, and quick to write anew
_MOST_PART_ROWS = 50_000  # of pages
_MOST_MERGED = 1000
SMALL_PARTS_LEFT = 8
"""So many may gather before they are merged, or every night would copy the last one's rows."""
_REVISED = ("source_stamp", "recipe", "max_error", "certificate")


@dataclass(frozen=True)
class Revision:
    """What a run changes in pages that it need not read again. Masks are over `Ledger.pages`."""

    dropped: np.ndarray
    stamps: Mapping[int, str | None]
    """By the number of each source that was merely touched."""
    valid: np.ndarray
    """The pages that this recipe would read the same, which take the settings below."""
    recipe: str | None
    max_error: float | None
    """Where this or the recipe is None, each page keeps its own."""
    thresholds: Mapping[str, float]
    """By the id of the model."""
    certified: Certified | None = None

    @property
    def settings(self) -> dict:
        """By the column of `pages`."""
        given = {"recipe": self.recipe, "max_error": self.max_error}
        certificate = {"certificate": self.certified and self.certified.id}
        return {name: value for name, value in given.items() if value is not None} | certificate


@dataclass(frozen=True, repr=False)
class Rewrite:
    """One task, which may run on a worker. Its parts all have segments, or none has."""

    folder: ResultFolder
    parts: Mapping[str, pa.Table | None]
    """For each, the keys of the pages to keep, with their `_REVISED` columns as they shall be;
    or None, to keep it as it is."""
    into: str
    thresholds: Mapping[str, float] = field(default_factory=dict)
    certified: Certified | None = None

    def stage(self) -> bool:
        """Stage the new part, unless it would be empty."""
        revised = [self._revised(p, k) for p, k in self.parts.items() if k is None or len(k)]
        if revised:
            tables = {t: _in_order(pa.concat_tables([r[t] for r in revised])) for t in revised[0]}
            stage(self.folder, self.into, tables)
        return bool(revised)

    def _revised(self, part: str, kept: pa.Table | None) -> dict[str, pa.Table]:
        tables = {table: read_part(self.folder, table, part) for table in TABLES}
        with suppress(FileNotFoundError):
            tables["segments"] = read_part(self.folder, "segments", part)
        if kept is None:
            return tables
        keys, pages = page_keys(kept).combine_chunks(), tables.pop("pages")
        pages = pages.take(pc.index_in(keys, page_keys(pages).combine_chunks()))
        decide_again = pc.or_(*(_differs(pages[n], kept[n]) for n in ("max_error", "certificate")))
        for name in _REVISED:
            pages = with_column(pages, name, kept[name])
        tables = {t: rows.filter(pc.is_in(page_keys(rows), keys)) for t, rows in tables.items()}
        chosen = decide_again.take(pc.index_in(page_keys(tables["readings"]), keys))
        return tables | {"readings": self._decided(tables["readings"], chosen), "pages": pages}

    def _decided(self, readings: pa.Table, chosen: pa.ChunkedArray) -> pa.Table:
        """From the stored confidences alone."""
        models = pc.index_in(readings["model"], pa.array([*self.thresholds], pa.string()))
        least = pa.array([*self.thresholds.values()], pa.float64()).take(models)
        if self.certified is not None:
            least = self.certified.least(readings, least)
        sure = pc.greater_equal(readings["confidence"], least)
        open_ = pc.and_(pc.is_null(readings["reason"]), pc.not_equal(readings["text"], ""))
        verdicts = pc.if_else(sure, FieldStatus.ACCEPTED.value, FieldStatus.REVIEW.value)
        chosen = pc.and_(pc.and_(open_, chosen), pc.is_valid(least))
        status = pc.if_else(chosen, verdicts, readings["status"])
        return with_column(readings, "status", status)


def plan_rewrites(
    ledger: Ledger, revision: Revision, new_part: Callable[[], str], merge_until: float
) -> Iterator[Rewrite]:
    """Past the time `merge_until`, no part is written anew only for being small."""
    pages, valid = ledger.pages.select(["source", "page", *_REVISED]), revision.valid
    changed = np.zeros(len(pages), bool)
    for name, value in revision.settings.items():
        changed |= valid & _differs(pages[name], value).to_numpy()
    sources = np.repeat(np.arange(len(ledger.starts) - 1), np.diff(ledger.starts))
    sources, dropped = sources[ledger.first_forms], revision.dropped[ledger.first_forms]
    touched = np.isin(sources, np.fromiter(revision.stamps, int))
    stale = set(ledger.pages["part"].to_numpy()[changed | touched | dropped].tolist())
    stale |= ledger.outdated | ledger.older_format

    def kept(part: int) -> pa.Table:
        rows = ledger.rows_in(part)
        found = pages.take(rows := rows[~dropped[rows]])
        columns = {name: found[name].cast(PAGES.field(name).type) for name in found.column_names}
        pairs = zip(sources[rows].tolist(), found["source_stamp"].to_pylist(), strict=True)
        columns["source_stamp"] = pa.array([revision.stamps.get(*p) for p in pairs], pa.string())
        for name, value in revision.settings.items():
            columns[name] = pc.if_else(valid[rows], value, columns[name])
        return pa.table(columns)

    for group in _groups(ledger, stale):
        if time.time() < merge_until or (group := sorted(stale.intersection(group))):
            parts = {ledger.parts[part]: kept(part) for part in group}
            yield Rewrite(ledger.folder, parts, new_part(), revision.thresholds, revision.certified)


def _differs(column: pa.ChunkedArray, other: object) -> pa.ChunkedArray:
    """Null equals null."""
    unequal = pc.not_equal(column, other) if other is not None else pa.scalar(None, pa.bool_())
    return pc.coalesce(unequal, pc.or_(pc.is_valid(column), pc.is_valid(other)))


def carry_out(staged: Iterable[tuple[Rewrite, bool]], check_hold: Callable[[], None]) -> bool:
    """`staged` gives each rewrite, in order, with its result. Returns whether there was any."""
    rewrite = None
    for rewrite, has_rows in staged:
        check_hold()
        if has_rows:
            rewrite.folder.publish(rewrite.into)
        rewrite.folder.remove(rewrite.parts)
    return rewrite is not None


def _groups(ledger: Ledger, stale: set[int]) -> Iterator[list[int]]:
    """Runs of the parts to rewrite, each about as much as one new part should hold."""
    sizes = [ledger.folder.sizes(table) for table in EVERY_TABLE]
    in_bytes = np.array([sum(s.get(f"{p}.parquet", 0) for s in sizes) for p in ledger.parts])
    fullness = np.maximum(in_bytes / PART_BYTES, ledger.rows_by_part / _MOST_PART_ROWS)
    small = set(np.flatnonzero(fullness < 0.5).tolist())
    chosen = stale | small if len(small) > SMALL_PARTS_LEFT else stale
    for alike in (chosen - ledger.segmented, chosen & ledger.segmented):
        group, filled = [], 0.0
        for part in sorted(alike):
            group.append(part)
            filled += max(fullness[part], 1 / _MOST_MERGED)
            if filled >= 1:
                yield group
                group, filled = [], 0.0
        if len(group) > 1 or stale.intersection(group):
            yield group


def _in_order(rows: pa.Table) -> pa.Table:
    """A query for one source can then pass over most row groups. A page's fields keep theirs."""
    return rows.sort_by([("source", "ascending"), ("page", "ascending")])
