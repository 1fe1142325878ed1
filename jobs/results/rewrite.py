"""Writing parts anew: without replaced or pruned rows, with other verdicts, and fewer of them.

A new part is published before those that it replaces are removed, oldest first, so a kill at any
moment leaves at worst a page twice, which the ledger sees through.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline.base import FieldStatus

from .folder import TABLES, ResultFolder
from .ledger import Ledger
from .parts import page_keys, read_part, stage, with_column

_PART_BYTES = 8_000_000
_MOST_PART_ROWS = 50_000  # of pages
_MOST_MERGED = 1000
SMALL_PARTS_LEFT = 8
"""So many may gather before they are merged, or every night would copy the last one's rows."""
_REVISED = ("source_stamp", "recipe", "max_error")


@dataclass(frozen=True)
class Revision:
    """What a run changes in pages that it need not read again. Masks are over `Ledger.pages`."""

    dropped: np.ndarray
    stamps: Mapping[int, str | None]
    """By the number of each source that was merely touched."""
    valid: np.ndarray
    """The pages that this recipe would read the same, which take its id and `max_error`."""
    recipe: str
    max_error: float
    thresholds: Mapping[str, float]
    """By the id of the model."""


@dataclass(frozen=True, repr=False)
class Rewrite:
    """One task, which may run on a worker."""

    folder: ResultFolder
    parts: Mapping[str, pa.Table]
    """For each, the keys of the pages to keep, with their `_REVISED` columns as they shall be."""
    thresholds: Mapping[str, float]
    into: str

    def stage(self) -> bool:
        """Stage the new part, unless it would be empty."""
        revised = [self._revised(part, kept) for part, kept in self.parts.items() if len(kept)]
        if revised:
            tables = {t: _in_order(pa.concat_tables(r[t] for r in revised)) for t in TABLES}
            stage(self.folder, self.into, tables)
        return bool(revised)

    def _revised(self, part: str, kept: pa.Table) -> dict[str, pa.Table]:
        pages, readings = (read_part(self.folder, t, part) for t in ("pages", "readings"))
        keys = page_keys(kept).combine_chunks()
        pages = pages.take(pc.index_in(keys, page_keys(pages).combine_chunks()))
        decide_again = pc.not_equal(pages["max_error"], kept["max_error"])
        for name in _REVISED:
            pages = with_column(pages, name, kept[name])
        place = pc.index_in(page_keys(readings), keys)
        readings, place = readings.filter(pc.is_valid(place)), place.drop_null()
        return {"readings": self._decided(readings, decide_again.take(place)), "pages": pages}

    def _decided(self, readings: pa.Table, chosen: pa.ChunkedArray) -> pa.Table:
        """From the stored confidences alone."""
        models = pc.index_in(readings["model"], pa.array([*self.thresholds], pa.string()))
        least = pa.array([*self.thresholds.values()], pa.float64()).take(models)
        sure = pc.greater_equal(readings["confidence"], least)
        open_ = pc.and_(pc.is_null(readings["reason"]), pc.not_equal(readings["text"], ""))
        verdicts = pc.if_else(sure, FieldStatus.ACCEPTED.value, FieldStatus.REVIEW.value)
        status = pc.if_else(pc.and_(open_, chosen), verdicts, readings["status"])
        return with_column(readings, "status", status)


def plan_rewrites(
    ledger: Ledger, revision: Revision, new_part: Callable[[], str], compact: bool
) -> Iterator[Rewrite]:
    pages, valid = ledger.pages.select(["source", "page", *_REVISED]), revision.valid
    changed = ~ledger.where("recipe", revision.recipe)
    changed = valid & (changed | (pages["max_error"].to_numpy() != revision.max_error))
    sources = np.repeat(np.arange(len(ledger.starts) - 1), np.diff(ledger.starts))
    touched = np.isin(sources, np.fromiter(revision.stamps, int))
    stale = set(ledger.pages["part"].to_numpy()[changed | touched | revision.dropped].tolist())

    def kept(part: int) -> pa.Table:
        rows = ledger.rows_in(part)
        found = pages.take(rows := rows[~revision.dropped[rows]])
        pairs = zip(sources[rows].tolist(), found["source_stamp"].to_pylist(), strict=True)
        recipes = found["recipe"].cast(pa.string())
        return pa.table(
            {
                **{name: found[name] for name in ("source", "page")},
                "source_stamp": pa.array([revision.stamps.get(*p) for p in pairs], pa.string()),
                "recipe": pc.if_else(valid[rows], revision.recipe, recipes),
                "max_error": pc.if_else(valid[rows], revision.max_error, found["max_error"]),
            }
        )

    for group in _groups(ledger, stale | ledger.outdated | ledger.older_format, compact):
        parts = {ledger.parts[part]: kept(part) for part in group}
        yield Rewrite(ledger.folder, parts, revision.thresholds, new_part())


def carry_out(staged: Iterable[tuple[Rewrite, bool]], check_hold: Callable[[], None]) -> bool:
    """`staged` gives each rewrite, in order, with its result. Returns whether there was any."""
    rewrite = None
    for rewrite, has_rows in staged:
        check_hold()
        if has_rows:
            rewrite.folder.publish(rewrite.into)
        rewrite.folder.remove(rewrite.parts)
    return rewrite is not None


def _groups(ledger: Ledger, stale: set[int], compact: bool) -> Iterator[list[int]]:
    """Runs of the parts to rewrite, each about as much as one new part should hold."""
    sizes = [ledger.folder.sizes(table) for table in TABLES]
    in_bytes = np.array([sum(s.get(f"{p}.parquet", 0) for s in sizes) for p in ledger.parts])
    fullness = np.maximum(in_bytes / _PART_BYTES, ledger.rows_by_part / _MOST_PART_ROWS)
    small = set(np.flatnonzero(fullness < 0.5).tolist())
    merged = small if compact and len(small) > SMALL_PARTS_LEFT else set()
    group, filled = [], 0.0
    for part in sorted(stale | merged):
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
