"""The doubtful fields in their order, and a reviewer's answers to any field."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow.compute as pc
from werkzeug.exceptions import Conflict, HTTPException

from tallyhand.jobs.results import Key, ResultFolder, correction_of
from tallyhand.pipeline.base import DITTO, FieldStatus, InputError

from .entries import Entry, entry_of, failed_check
from .fields import DOUBTFUL, Fields, version_of, with_neighbours

_VERDICTS = (FieldStatus.ACCEPTED, FieldStatus.BLANK, FieldStatus.UNREADABLE)
_QUEUED_AT_ONCE = 40
_GROUPED_AT_ONCE = 2000  # an hour's work; and its pages' crops fit in memory
_PAGES_AT_ONCE = 100
# A confirmed ditto stays in doubt as long as the entry above it, but asks for nothing more.
_UNANSWERED = DOUBTFUL & ~pc.field("correction").isin(["confirmed", "corrected"])

Page = tuple[str, int]


class ReviewQueue(Fields):
    """A change quotes the `field` as it was seen, and is refused if that is no longer so."""

    def __init__(self, folder: ResultFolder) -> None:
        super().__init__(folder)
        self._before: dict[tuple[Key, str | None], dict] = {}

    def doubtful(self, after: Page | None) -> list[dict]:
        """Those of the next pages that have any, with their neighbours."""
        rows = self._next_pages(after, _QUEUED_AT_ONCE)
        fields = with_neighbours(self.fields_on(rows))
        return [field for field in fields if field["status"] == FieldStatus.REVIEW]

    def stretch(self, after: Page | None) -> dict:
        """The doubtful `fields` of many pages, and the page to go on `after`, if any is left."""
        rows = self._next_pages(after, _GROUPED_AT_ONCE)
        has_more = len(rows) and self.left[rows[-1] + 1 :].any()
        last = self.catalogue.ledger.entry(rows[-1]) if has_more else None
        return {
            "fields": self.fields_on(rows, _UNANSWERED),
            "after": last and {name: last[name] for name in ("source", "page")},
        }

    def _next_pages(self, after: Page | None, fields: int) -> np.ndarray:
        last = self.catalogue.ledger.row_of(*after) if after else None
        start = 0 if last is None else last + 1
        rows = start + np.flatnonzero(self.left[start:])[:_PAGES_AT_ONCE]
        return rows[: self.left[rows].cumsum().searchsorted(fields) + 1]

    def question(self, seen: dict, text: str) -> str | None:
        """What to ask before that is saved."""
        entry = self._entry(seen, text)
        doubt = entry.doubt or self._failed_check(seen, entry)
        return doubt and f"“{' '.join(text.split())}” {doubt}."

    def _layout_name(self, seen: dict) -> str | None:
        return self.catalogue.ledger.entry(self.row_of(seen["source"], seen["page"]))["layout"]

    def _entry(self, seen: dict, text: str) -> Entry:
        return entry_of(text, self.expected(self._layout_name(seen), seen["field"]), seen)

    def _failed_check(self, seen: dict, entry: Entry) -> str | None:
        """Where the reader's own text fails one, the reviewer has been told so already."""
        layout = self.reviewed.layouts.get(self._layout_name(seen) or "")
        table = layout.tables.get(seen["table"]) if layout else None
        if not table or not table.checks or entry.text == seen["machine_text"]:
            return None
        page = self.table([self.row_of(seen["source"], seen["page"])])
        row = page.filter((pc.field("row") == seen["row"]) | pc.field("row").is_null())
        return failed_check(seen["field"], entry, row.to_pylist(), table.checks)

    def correct_all(self, changes: Sequence[dict]) -> dict:
        """Each has a `status` and a `text`. One that raises a `question` is saved only if it
        says `insist`."""

        def answer(change: dict, reading: dict) -> dict | str:
            seen, status, entry = change["field"], change["status"], Entry("")
            if status not in _VERDICTS:
                raise InputError(f"{status!r} is no verdict")
            if status == FieldStatus.ACCEPTED:
                entry = self._entry(seen, change["text"])
                if not change.get("insist") and (asked := self.question(seen, change["text"])):
                    return asked
            return correction_of(reading, seen["digest"], status, entry.text, entry.meaning)

        def remember(key: Key, before: dict | None, made: dict) -> None:
            self._before[key, version_of(made)] = before or made | {"status": None}

        return self._store(changes, answer, remember)

    def undo_all(self, changes: Sequence[dict]) -> dict:
        """Put each field back as it was before its newest correction."""
        earlier = {}

        def answer(change: dict, _: dict) -> dict:
            key = Key.of(change["field"])
            if (before := self._before.get((key, change["field"]["version"]))) is None:
                raise Conflict("That change was made before this start; correct it anew.")
            earlier[key] = self._before.get((key, version_of(before)))
            return before

        def remember(key: Key, _: dict | None, restored: dict) -> None:
            if still_earlier := earlier[key]:
                self._before[key, version_of(restored)] = still_earlier

        return self._store(changes, answer, remember)

    def _store(self, changes: Sequence[dict], answer: Callable, remember: Callable) -> dict:
        """The `outcomes`, each with the `field` as it is now and perhaps a `question` or an
        `error`; the dittos that `followed`; and how many are `left`. It is on the disk by then."""
        with self._lock:
            self.refresh()
            keys = [Key.of(change["field"]) for change in changes]
            outcomes: list[dict] = [{} for _ in changes]
            rows = {}
            for key, change, outcome in zip(keys, changes, outcomes, strict=True):
                try:
                    made = answer(change, self._as_seen(change["field"]))
                except (InputError, HTTPException) as error:
                    outcome["error"] = getattr(error, "description", str(error))
                else:
                    if isinstance(made, str):
                        outcome["question"] = made
                    else:
                        rows[key] = made
            dittos, before = self._dittos([*rows]), [*map(self.corrections.get, rows)]
            stored = self.corrections.add([*rows.values()]) if rows else []
            for each in zip(rows, before, stored, strict=True):
                remember(*each)
            self.recount({key[:2] for key in rows})
            followed = [key for key, now in self._dittos([*rows]).items() if dittos.get(key) != now]
            fields = {Key.of(field): field for field in self.in_context([*keys, *followed])}
            return {
                "outcomes": [
                    o | {"field": fields.get(k)} for k, o in zip(keys, outcomes, strict=True)
                ],
                "followed": [fields[key] for key in followed if key not in rows],
                "left": int(self.left.sum()),
            }

    def _dittos(self, keys: Sequence[Key]) -> dict[Key, dict]:
        """Those in these fields' columns."""
        if not keys:
            return {}
        table = self.table({self.row_of(*key[:2]) for key in keys})
        table = table.select([*Key._fields, "text", "meaning", "value", "status", "reason"])
        chosen = pc.field("field").isin([key.field for key in keys])
        found = table.filter(chosen & pc.match_substring(pc.field("text"), DITTO))
        return {Key.of(field): field for field in found.to_pylist()}

    def _as_seen(self, seen: dict) -> dict:
        """The field's reading."""
        key = Key.of(seen)
        row = self.row_of(key.source, key.page)
        column = self.catalogue.readings(np.array([row])).filter(pc.field("field") == key.field)
        on_it = pc.field("row").is_null() if key.row is None else pc.field("row") == key.row
        reading = next(iter(column.filter(on_it).to_pylist()), None)
        digest = self.catalogue.ledger.entry(row)["source_digest"]
        if reading is None or digest != seen["digest"] or any(reading[k] != seen[k] for k in "xy"):
            raise Conflict("This page has been read again since it was shown. Look once more.")
        if version_of(other := self.corrections.get(key)) != seen["version"]:
            said = (other["text"] or other["status"]) if other else "not reviewed"
            raise Conflict(f"This field has just been marked as {said} elsewhere. Look once more.")
        return reading
