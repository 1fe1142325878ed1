"""Views of a whole folder: the spread of values, the pages, and the fields that read alike."""

import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import Catalogue, Key
from tallyhand.pipeline.base import value_of

_MOST_VALUES = 120
_PAGES_LISTED = 100
_CROPS_SHOWN = 96


def spreads(catalogue: Catalogue) -> list[dict]:
    """For each field, the machine's counts by status, and its commonest values in their order."""
    if not (parts := list(catalogue.values())):
        return []
    counts, found = pa.concat_tables(parts), []
    for name in pc.unique(counts["field"]).to_pylist():
        own = counts.filter(pc.equal(counts["field"], name))
        values = _summed(own.filter(pc.not_equal(own["text"], "")), "text")
        common = values.sort_by([("count_sum", "descending")]).slice(0, _MOST_VALUES).to_pylist()
        common.sort(key=lambda row: (value_of(row["text"]) or 0, row["text"]))
        found.append(
            {
                "field": name,
                "statuses": dict(tuple(row.values()) for row in _summed(own, "status").to_pylist()),
                "values": [(row["text"], row["count_sum"]) for row in common],
                "other_values": len(values) - len(common),
            }
        )
    return found


def _summed(counts: pa.Table, by: str) -> pa.Table:
    return counts.group_by(by).aggregate([("count", "sum")]).select([by, "count_sum"])


def page_list(catalogue: Catalogue, status: str, search: str, start: int) -> dict:
    ledger = catalogue.ledger
    chosen = ledger.where("status", status) if status else np.ones(len(ledger.pages), bool)
    if search:
        named = pc.match_substring(ledger.pages["source"], search, ignore_case=True)
        chosen = chosen & named.to_numpy()
    rows = np.flatnonzero(chosen)[start : start + _PAGES_LISTED]
    pages = ledger.pages.select(["source", "page", "status", "layout", "error"]).take(rows)
    listed = pages.append_column("doubtful", pa.array(catalogue.doubtful[rows])).to_pylist()
    return {"pages": listed, "total": int(chosen.sum())}


def alike(catalogue: Catalogue, field: str, column: str, value: str, start: int) -> dict:
    """The keys of the fields whose `text`, or `status`, the machine gave as `value`."""
    is_wanted = (pc.field("field") == field) & (pc.field(column) == value)
    counts = [pc.sum(part.filter(is_wanted)["count"]).as_py() or 0 for part in catalogue.values()]

    def keys() -> Iterator[Key]:
        for part, (count, end) in enumerate(zip(counts, np.cumsum(counts), strict=True)):
            if count and end > start:
                rows = catalogue.ledger.readings(part, [*Key._fields, column]).filter(is_wanted)
                rows = rows.slice(max(start - (end - count), 0), _CROPS_SHOWN)
                yield from map(Key.of, rows.to_pylist())

    return {"keys": list(itertools.islice(keys(), _CROPS_SHOWN)), "total": sum(counts)}
