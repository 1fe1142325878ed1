"""Views of a whole folder: the spread of values, the pages, and the fields that read alike."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import REVIEWED_COLUMNS, Key, value_counts
from tallyhand.pipeline.base import value_of

from .fields import Fields

_MOST_VALUES = 120  # bars that fit a card
_PAGES_LISTED = 100
_CROPS_SHOWN = 96


class PartCounts:
    """Something counted in each part's corrected readings, again only where those have changed."""

    def __init__(
        self, fields: Fields, count: Callable[[pa.Table], pa.Table], names: list[str] | None = None
    ) -> None:
        """`count` is given only the fields with those `names`, if any are given."""
        self._fields, self._count, self._names = fields, count, names
        self._known: dict[str, tuple[tuple, pa.Table]] = {}

    def of(self, part: int, stamp: tuple | None) -> pa.Table:
        """`stamp` is the part's, by `Reviewed.touched_parts`."""
        reviewed = self._fields.reviewed
        name, state = reviewed.ledger.parts[part], (len(reviewed.ledger.rows_in(part)), stamp)
        if name not in self._known or self._known[name][0] != state:
            rows = reviewed.ledger.readings(part, REVIEWED_COLUMNS)
            rows = rows.filter(pc.field("field").isin(self._names)) if self._names else rows
            self._known[name] = state, self._count(reviewed.applied(rows))
        return self._known[name][1]


class Browser:
    """All its counts are after corrections."""

    def __init__(self, fields: Fields) -> None:
        self._fields, self._counts = fields, PartCounts(fields, value_counts)

    def _values(self) -> list[pa.Table]:
        touched = self._fields.reviewed.touched_parts()
        return [
            self._counts.of(part, touched[part]) if part in touched else as_read
            for part, as_read in enumerate(self._fields.catalogue.values())
        ]

    def spreads(self) -> list[dict]:
        """For each field, its counts by status, and its commonest values, `by` text or meaning."""
        if not (parts := self._values()):
            return []
        counts, found = pa.concat_tables(parts), []
        kinds = {name: each.get("kind") for (_, name), each in self._fields.described.items()}
        present = pc.unique(counts["field"]).to_pylist()
        for name in dict.fromkeys([*(name for name in kinds if name in present), *present]):
            own, kind = counts.filter(pc.field("field") == name), kinds.get(name) or "number"
            by = "meaning" if kind in ("words", "tick") else "text"
            values = _summed(own.filter(pc.field(by) != ""), by)
            common = _pairs(values.sort_by([("count_sum", "descending")]).slice(0, _MOST_VALUES))
            if kind == "number":
                common.sort(key=lambda pair: (value_of(pair[0]) or 0, pair[0]))
            found.append(
                {
                    **{"field": name, "by": by, "values": common},
                    "statuses": dict(_pairs(_summed(own, "status"))),
                    "other_values": len(values) - len(common),
                }
            )
        return found

    def page_list(self, status: str, search: str, start: int) -> dict:
        """Some of the pages with that status and that in their name, and their `total`."""
        ledger = self._fields.catalogue.ledger
        chosen = ledger.where("status", status) if status else np.ones(len(ledger.pages), bool)
        if search:
            named = pc.match_substring(ledger.pages["source"], search, ignore_case=True)
            chosen = chosen & named.to_numpy()
        rows = np.flatnonzero(chosen)[start : start + _PAGES_LISTED]
        pages = ledger.pages.select(["source", "page", "status", "layout", "error"]).take(rows)
        listed = pages.append_column("doubtful", pa.array(self._fields.left[rows])).to_pylist()
        return {"pages": listed, "total": int(chosen.sum())}

    def alike(self, field: str, column: str, value: str, start: int) -> dict:
        """Some of the `fields` whose text, meaning or status is `value`, and their `total`."""
        reviewed, is_named = self._fields.reviewed, pc.field("field") == field
        is_wanted = is_named & (pc.field(column) == value)
        counts = [pc.sum(part.filter(is_wanted)["count"]).as_py() or 0 for part in self._values()]

        def keys() -> Iterator[Key]:
            for part, (count, end) in enumerate(zip(counts, np.cumsum(counts), strict=True)):
                if count and end > start:
                    rows = reviewed.ledger.readings(part, REVIEWED_COLUMNS).filter(is_named)
                    rows = reviewed.applied(rows).filter(is_wanted)
                    rows = rows.slice(max(start - (end - count), 0), _CROPS_SHOWN)
                    yield from map(Key.of, rows.to_pylist())

        shown = set(itertools.islice(keys(), _CROPS_SHOWN))
        pages = sorted({self._fields.row_of(*key[:2]) for key in shown})
        fields = [f for f in self._fields.fields_on(pages, is_wanted) if Key.of(f) in shown]
        return {"fields": fields, "total": sum(counts)}


def _summed(counts: pa.Table, by: str) -> pa.Table:
    return counts.group_by(by).aggregate([("count", "sum")]).select([by, "count_sum"])


def _pairs(table: pa.Table) -> list[tuple]:
    return [tuple(row.values()) for row in table.to_pylist()]
