"""A result folder's fields as the review page shows them, and how many are left in doubt."""

import threading
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from werkzeug.exceptions import NotFound

from tallyhand.jobs.results import (
    Catalogue,
    Corrections,
    Key,
    ResultFolder,
    Reviewed,
    described_fields,
    run_records,
)
from tallyhand.pipeline.base import FieldStatus
from tallyhand.pipeline.layout import Expected

from .offers import choices_of, offer_of

DOUBTFUL = pc.field("status") == FieldStatus.REVIEW.value
_UNSHOWN = ["digits", "reader", "model", "run"]
_OF_A_NEIGHBOUR = ("field", "text", "meaning", "value", "status", "offer", "correction")


class Fields:
    """With their corrections applied. `left` counts each page's doubtful ones."""

    def __init__(self, folder: ResultFolder) -> None:
        self.folder, self.corrections = folder, Corrections(folder)
        self._lock = threading.RLock()
        self._load(None)

    def refresh(self) -> None:
        """Take in what a run, or another reviewer, has written since."""
        with self._lock:
            pages = self.corrections.refresh()
            while self.folder.parts() != self.catalogue.ledger.parts:
                with suppress(FileNotFoundError):  # the run is still merging parts
                    return self._load(self.catalogue)
            self.recount(pages)

    def _load(self, earlier: Catalogue | None) -> None:
        catalogue = Catalogue(self.folder, earlier)
        reviewed, left = Reviewed(catalogue.ledger, self.corrections), catalogue.doubtful.copy()
        for read, now in reviewed.changes():
            if shift := (now["status"] == "review") - (read["status"] == "review"):
                left[catalogue.ledger.row_of(read["source"], read["page"])] += shift
        self.catalogue, self.reviewed, self.left = catalogue, reviewed, left
        self.described = described_fields(self.folder)
        runs = run_records(self.folder)
        self._older_runs = {run["run"] for run in runs if "only_fields" not in run}
        self._has_segments = bool(self.folder.names("segments"))

    def recount(self, pages: Iterable[tuple[str, int]]) -> None:
        """After corrections on these."""
        for page in pages:
            if (row := self.catalogue.ledger.row_of(*page)) is not None:
                self.left[row] = len(self.table([row]).filter(DOUBTFUL))

    def row_of(self, source: str, page: int) -> int:
        """The page's place in the ledger."""
        if (row := self.catalogue.ledger.row_of(source, page)) is None:
            raise NotFound(f"This result has no page {page} of {source}.")
        return row

    def expected(self, layout: str | None, field: str) -> Expected:
        """Of an older folder, which remembers no layouts, only the alphabet is known."""
        known = self.reviewed.layouts.get(layout or "")
        if known and field in known.expected:
            return known.expected[field]
        return Expected(alphabet=self.described.get((layout, field), {}).get("alphabet"))

    def table(self, rows: Iterable[int]) -> pa.Table:
        """Of these pages of the ledger."""
        return self.reviewed.applied(self.catalogue.readings(np.fromiter(rows, int)))

    def fields_on(self, rows: Iterable[int], where: pc.Expression | None = None) -> list[dict]:
        """Each with its `offer`, and the `version` that a change must quote."""
        rows = list(rows)
        pages = self.catalogue.ledger.pages.take(np.array(rows, int)).to_pylist()
        entries = {(entry["source"], entry["page"]): entry for entry in pages}
        table = self.table(rows).drop_columns(_UNSHOWN)
        fields = (table if where is None else table.filter(where)).to_pylist()
        for field in fields:
            entry = entries[field["source"], field["page"]]
            described = self.described.get((entry["layout"], field["field"]), {})
            kind = described.get("kind") or "number"
            field |= {
                "kind": "letters"
                if kind == "number" and described.get("alphabet") == "letters"
                else kind,
                "table": described.get("table"),
                "version": version_of(self.corrections.get(Key.of(field))),
                "digest": entry["source_digest"],
                "segments": self._has_segments and kind == "number" and bool(field["machine_text"]),
            }
            field["offer"] = offer_of(field, entry["run"] in self._older_runs)
            field["choices"] = choices_of(field)
        return fields

    def in_context(self, keys: Iterable[Key]) -> list[dict]:
        """Each with the written fields of its row, as `neighbours`."""
        keys, lines, found = list(keys), defaultdict(set), dict[Key, dict]()
        for key in keys:
            lines[key[:2]].add(key.row)
        for page, own in lines.items():
            if (row := self.catalogue.ledger.row_of(*page)) is not None:
                on_them = pc.field("row").isin(pa.array(own, pa.int32()))
                found |= {Key.of(f): f for f in with_neighbours(self.fields_on([row], on_them))}
        return [found[key] for key in keys if key in found]


def version_of(correction: dict | None) -> str | None:
    """What tells one correction of a field from the next."""
    return correction["time"].isoformat() if correction else None


def with_neighbours(fields: list[dict]) -> list[dict]:
    """The same, each with the `neighbours` that are among them."""
    rows: dict[tuple, list] = defaultdict(list)
    for field in fields:
        row = rows[field["source"], field["page"], field["table"], field["row"]]
        if field["status"] != FieldStatus.BLANK or field["correction"]:
            row.append({name: field[name] for name in _OF_A_NEIGHBOUR})
        field["neighbours"] = row if field["row"] else []
    return fields
