"""Readings with their corrections applied. `status`, `export` and the review page all count so."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline.base import DITTO, FieldStatus

from .corrections import Corrections
from .folder import ResultFolder
from .ledger import Ledger
from .parts import page_keys
from .remembered import remembered_layouts
from .schema import Key

if TYPE_CHECKING:
    from tallyhand.pipeline.layout import Layout

STANDINGS = ("confirmed", "corrected", "outdated")
_ANSWER = ("text", "digits", "value", "meaning", "status")
REVIEWED_COLUMNS = (*Key._fields, *_ANSWER, "confidence", "reason", "x", "y", "width", "height")
_WAITING = "repeats an entry that is in doubt"


def doubt_of(correction: dict, reading: dict, digest: str | None) -> str | None:
    """Why a correction may not be about the ink that this reading is of."""
    if correction["source_digest"] != digest:
        return "the scan has changed"
    for start, size in (("x", "width"), ("y", "height")):
        if not 0 <= correction[start] + correction[size] / 2 - reading[start] <= reading[size]:
            return "the field has moved"
    return None


def says_the_same(correction: dict, reading: dict) -> bool:
    """Two spellings of one meaning do. What a ditto stands for is not in its correction."""
    if correction["meaning"] and reading.get("meaning"):
        return correction["meaning"] == reading["meaning"]
    return correction["text"] == reading["text"]


def corrected(reading: dict, correction: dict | None, digest: str | None) -> dict:
    """With `correction`, one of `STANDINGS` or None, `machine_text` and `machine_meaning`."""
    row = reading | {f"machine_{name}": reading.get(name) for name in ("text", "meaning")}
    if correction is None:
        return row | {"correction": None}
    if doubt := doubt_of(correction, reading, digest):
        said = correction["text"] or correction["status"]
        reason = f"{doubt} since this was reviewed as {said}"
        return row | {
            "correction": "outdated",
            "status": FieldStatus.REVIEW.value,
            "reason": reason,
        }
    agrees = says_the_same(correction, reading) and (
        reading["text"] or reading["status"] in (correction["status"], FieldStatus.REVIEW)
    )
    return row | {
        **{name: correction[name] for name in _ANSWER},
        **{"reason": None, "correction": "confirmed" if agrees else "corrected"},
    }


class Reviewed:
    """A folder's readings as people have left them.

    Its methods take readings of whole pages, or of whole columns, with `REVIEWED_COLUMNS` or more.
    """

    def __init__(self, ledger: Ledger, corrections: Corrections) -> None:
        self.ledger, self.corrections = ledger, corrections

    @cached_property
    def layouts(self) -> dict[str, Layout]:
        """By name. An older folder remembers none, and has no dittos."""
        return remembered_layouts(self.ledger.folder)

    def applied(self, rows: pa.Table) -> pa.Table:
        """The same rows, corrected, with `correction`, `machine_text` and `machine_meaning`."""
        whole = rows.append_column("correction", pa.nulls(len(rows), pa.string()))
        for name in ("text", "meaning"):
            whole = whole.append_column(f"machine_{name}", rows[name])
        if not (changed := {place: now for place, _, now in self._changes(rows)}):
            return whole
        order = np.arange(len(rows))
        order[[*changed]] = len(rows) + np.arange(len(changed))
        new = pa.Table.from_pylist([*changed.values()], whole.schema)
        return pa.concat_tables([whole, new]).take(order)

    def touched_parts(self) -> dict[int, tuple]:
        """The parts that have corrections, each with a stamp that changes with them."""
        times: dict[int, list] = defaultdict(list)
        for page in self.corrections.pages():
            if (row := self.ledger.row_of(*page)) is not None:
                made = self.corrections.on_page(*page).values()
                times[self.ledger.pages["part"][row].as_py()] += [each["time"] for each in made]
        return {part: (len(own), max(own, default=None)) for part, own in times.items()}

    def changes(self) -> Iterator[tuple[dict, dict]]:
        """Each field that a correction bears on, as it was read and as it is now."""
        for part in self.touched_parts():
            rows = self.ledger.readings(part, REVIEWED_COLUMNS)
            yield from ((read, now) for _, read, now in self._changes(rows))

    def _changes(self, rows: pa.Table) -> Iterator[tuple[int, dict, dict]]:
        if not len(rows):
            return
        pages = page_keys(rows).combine_chunks().dictionary_encode().indices.to_numpy()
        order = pages.argsort(kind="stable")
        starts = np.flatnonzero(np.diff(pages[order], prepend=-1))
        firsts = rows.select(["source", "page"]).take(order[starts]).to_pylist()
        for first, start, stop in zip(firsts, starts, [*starts[1:], None], strict=True):
            page = first["source"], first["page"]
            made = self.corrections.on_page(*page)
            if made and (row := self.ledger.row_of(*page)) is not None:
                places = order[start:stop]
                found = self._on_page(rows.take(places), made, self.ledger.entry(row))
                yield from ((int(places[at]), read, now) for at, read, now in found)

    def _on_page(
        self, rows: pa.Table, made: dict[Key, dict], entry: dict
    ) -> Iterator[tuple[int, dict, dict]]:
        """The corrected fields, and the whole of those of their columns that hold a ditto."""
        cells = {key[2:]: correction for key, correction in made.items()}
        dittos = set(rows["field"].filter(pc.match_substring(rows["text"], DITTO)).to_pylist())
        dittos &= {key.field for key in made}
        dittos |= {key.field for key, correction in made.items() if DITTO in correction["text"]}
        keys = zip(rows["field"].to_pylist(), rows["row"].to_pylist(), strict=True)
        places = [at for at, key in enumerate(keys) if key in cells or key[0] in dittos]
        read = dict(zip(places, rows.take(np.array(places, int)).to_pylist(), strict=True))
        columns = defaultdict(list)
        for at in sorted(places, key=lambda at: read[at]["row"] or 0):
            columns[read[at]["field"]].append(at)
        for name, own in columns.items():
            digest = entry["source_digest"]
            now = [corrected(read[at], cells.get((name, read[at]["row"])), digest) for at in own]
            if name in dittos:
                now = self._with_dittos_followed(now, entry)
            yield from ((at, read[at], field) for at, field in zip(own, now, strict=True))

    def _with_dittos_followed(self, column: list[dict], entry: dict) -> list[dict]:
        from tallyhand.pipeline.deciding import follow_dittos, repeats

        layout = self.layouts.get(entry["layout"])
        if not (expected := layout and layout.expected.get(column[0]["field"])):
            return column
        column = follow_dittos(column, expected, 1 - entry["max_error"])
        written = [field for field in column if field["status"] != FieldStatus.BLANK]
        for above, field in pairwise(written):
            # Whoever confirms a mark has not vouched for the guess that it repeats.
            if above["status"] == FieldStatus.REVIEW and repeats(field["text"], expected):
                field["status"] = FieldStatus.REVIEW.value
                field["reason"] = field["reason"] or (_WAITING if field["correction"] else None)
        return column


def reviewed_fields(ledger: Ledger, corrections: Corrections) -> Iterator[dict]:
    """Those that have both a reading and a correction, as `corrected` gives them."""
    return (now for _, now in Reviewed(ledger, corrections).changes() if now["correction"])


def count_review(folder: ResultFolder, corrections: Corrections) -> tuple[dict, Counter[str]]:
    """The corrections by standing, and by how much they change the count of each status.

    An `orphaned` one is of a field that the folder no longer holds.
    """
    standings: Counter[str] = Counter()
    shift: Counter[str] = Counter()
    for read, now in Reviewed(Ledger(folder), corrections).changes():
        standings[now["correction"]] += 1
        shift[read["status"]] -= 1
        shift[now["status"]] += 1
    counts = {name: standings[name] for name in STANDINGS}
    stored = sum(len(corrections.on_page(*page)) for page in corrections.pages())
    return counts | {"orphaned": stored - sum(counts.values())}, shift
