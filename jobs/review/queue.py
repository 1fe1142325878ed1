"""A result folder as a reviewer meets it: fields with their corrections, and new corrections."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from werkzeug.exceptions import Conflict, NotFound

from tallyhand.jobs.results import (
    Catalogue,
    Corrections,
    Key,
    ResultFolder,
    corrected,
    described_fields,
    reviewed_fields,
)
from tallyhand.pipeline.base import FieldStatus, InputError, digits_of

_LONGEST_TEXT = 60
_FIELDS_AT_ONCE = 40
_PAGES_AT_ONCE = 200


class ReviewQueue:
    def __init__(self, folder: ResultFolder) -> None:
        self.folder, self.corrections = folder, Corrections(folder)
        self._lock = threading.RLock()
        self._before: dict[tuple[Key, str | None], dict] = {}
        self._load(None)

    def refresh(self) -> None:
        """Take in what a run, or another reviewer, has written since."""
        with self._lock:
            self.corrections.refresh()
            while self.folder.parts() != self.catalogue.ledger.parts:
                with suppress(FileNotFoundError):  # the run is still merging parts
                    return self._load(self.catalogue)

    def _load(self, earlier: Catalogue | None) -> None:
        catalogue = Catalogue(self.folder, earlier)
        open_pages = catalogue.doubtful > 0
        for field in reviewed_fields(catalogue.ledger, self.corrections):
            if field["correction"] == "outdated":
                open_pages[catalogue.ledger.row_of(field["source"], field["page"])] = True
        self.catalogue, self._open_pages = catalogue, np.flatnonzero(open_pages)
        self._described = described_fields(self.folder)

    def row_of(self, source: str, page: int) -> int:
        if (row := self.catalogue.ledger.row_of(source, page)) is None:
            raise NotFound(f"This result has no page {page} of {source}.")
        return row

    def fields_on(self, rows: Iterable[int]) -> list[dict]:
        """With their corrections applied, and the `version` that a change must quote."""
        catalogue, pages = self.catalogue, np.fromiter(rows, int)
        readings, fields = iter(catalogue.readings(pages).to_pylist()), []
        for entry, row in zip(catalogue.ledger.pages.take(pages).to_pylist(), pages, strict=True):
            for reading in (next(readings) for _ in range(catalogue.counts[row])):
                correction = self.corrections.get(Key.of(reading))
                described = self._described.get((entry["layout"], reading["field"]), {})
                fields.append(
                    corrected(reading, correction, entry["source_digest"])
                    | {"version": _version(correction), "digest": entry["source_digest"]}
                    | {"letters": described.get("alphabet") == "letters"}
                    | {"table": described.get("table")}
                )
        return fields

    def in_context(self, keys: Iterable[Key]) -> list[dict]:
        """Each with the other fields of its row, as `neighbours`."""
        keys = list(keys)
        rows = {self.catalogue.ledger.row_of(*key[:2]) for key in keys}
        found = {Key.of(f): f for f in _with_neighbours(self.fields_on(rows - {None}))}  # type: ignore[arg-type]
        return [found[key] for key in keys if key in found]

    def doubtful(self, after: tuple[str, int] | None) -> Iterator[list[dict]]:
        """In batches of whole pages, in the archive's order."""
        start = self.catalogue.ledger.row_of(*after) if after else None
        rows = self._open_pages[
            self._open_pages.searchsorted(-1 if start is None else start, "right") :
        ]
        while len(rows):
            enough = (
                self.catalogue.doubtful[rows[:_PAGES_AT_ONCE]]
                .cumsum()
                .searchsorted(_FIELDS_AT_ONCE)
            )
            some, rows = np.split(rows, [enough + 1])
            fields = _with_neighbours(self.fields_on(filter(self._has_doubt_left, some)))
            if batch := [field for field in fields if field["status"] == FieldStatus.REVIEW]:
                yield batch

    def _has_doubt_left(self, row: int) -> bool:
        entry = self.catalogue.ledger.entry(row)
        made = self.corrections.on_page(entry["source"], entry["page"]).values()
        if any(correction["run"] != entry["run"] for correction in made):
            return True
        settled = sum(correction["machine_status"] == FieldStatus.REVIEW for correction in made)
        return settled < self.catalogue.doubtful[row]

    def correct(self, seen: dict, status: str, text: str) -> dict:
        """`seen` is the field as the reviewer saw it. The change is on the disk on return."""
        text = " ".join(text.split()).upper() if status == FieldStatus.ACCEPTED else ""
        if status not in (FieldStatus.ACCEPTED, FieldStatus.BLANK, FieldStatus.UNREADABLE):
            raise InputError(f"{status!r} is no verdict")
        if status == FieldStatus.ACCEPTED and not (
            len(text) <= _LONGEST_TEXT
            and text.isprintable()
            and (digits_of(text) or (text.isalpha() and seen["letters"]))
        ):
            raise InputError(f"{text!r} is no number. Mark the field blank or unreadable instead.")
        with self._lock:
            key, reading, digest = self._as_seen(seen)
            before = self.corrections.get(key)
            made = self.corrections.add(reading, digest, status, text)
            self._before[key, _version(made)] = before or made | {"status": None}
            return self.in_context([key])[0]

    def undo(self, seen: dict) -> dict:
        with self._lock:
            key, _, _ = self._as_seen(seen)
            if (before := self._before.get((key, seen["version"]))) is None:
                raise Conflict("That change was made in an earlier session; correct it anew.")
            restored = self.corrections.restore(before)
            if earlier := self._before.get((key, _version(before))):
                self._before[key, _version(restored)] = earlier
            return self.in_context([key])[0]

    def _as_seen(self, seen: dict) -> tuple[Key, dict, str | None]:
        key = Key.of(seen)
        self.corrections.refresh()
        row = self.row_of(key.source, key.page)
        digest = self.catalogue.ledger.entry(row)["source_digest"]
        readings = self.catalogue.readings(np.array([row])).to_pylist()
        reading = next((each for each in readings if Key.of(each) == key), None)
        if reading is None or digest != seen["digest"] or any(reading[k] != seen[k] for k in "xy"):
            raise Conflict("This page has been read again since it was shown. Look once more.")
        if _version(other := self.corrections.get(key)) != seen["version"]:
            said = (other["text"] or other["status"]) if other else "not reviewed"
            raise Conflict(f"This field has just been marked as {said} elsewhere. Look once more.")
        return key, reading, digest


def _version(correction: dict | None) -> str | None:
    return correction["time"].isoformat() if correction else None


def _with_neighbours(fields: list[dict]) -> list[dict]:
    rows: dict[tuple, list] = defaultdict(list)
    for field in fields:
        row = rows[field["source"], field["page"], field["table"], field["row"]]
        row.append({name: field[name] for name in ("field", "text", "status")})
        field["neighbours"] = row if field["row"] else []
    return fields
