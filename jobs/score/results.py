"""`tallyhand score`: a result folder against the truth."""

from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results import Key, Ledger, ResultFolder, described_fields
from tallyhand.pipeline.base import FieldStatus, InputError, PageStatus
from tallyhand.pipeline.readers import check_alphabet

from .judging import compared, is_right
from .matching import truth_for
from .measures import Outcome, by_confidence, measures
from .truth import Truth

_UNREAD = {"text": "", "meaning": None, "status": None, "confidence": 0.0, "reason": None}
_MOST_NAMED = 20


def score_results(
    folder: str | Path,
    truth: str | Path,
    *,
    split: str | None = None,
    by_value: bool = False,
    alphabet: str = "digits",
) -> dict:
    """Compare each field with the truth, in all and `by_field`. A share of nothing is None.

    A number is right if its digits are, a word from a list if its meaning is, and other text if
    its letters are. `split` keeps the truth's rows of that split; `by_value` disregards leading
    zeros. With the `alphabet` "letters", the truth may hold capitals, and they are compared too.
    """
    results = ResultFolder(folder)
    results.check()
    ledger = Ledger(results)
    known = truth_for(ledger, Path(truth), split, check_alphabet(alphabet))
    if not known:
        raise InputError(f"{truth}: has no rows" + f" of the split {split!r}" * bool(split))
    readings, fields = _readings(ledger, known)
    if not readings:
        first = next(iter(known))
        raise InputError(f"{truth}: none of its fields is in {folder}; its first is {tuple(first)}")
    by_field: dict[str, list[Outcome]] = defaultdict(list)
    for key in filter(readings.get, known):
        reading = readings[key]
        if (right := is_right(known[key], reading, by_value)) is not None:
            texts = compared(known[key], reading["text"], by_value)
            said = reading["status"], reading["confidence"], reading["reason"]
            by_field[key.field].append(Outcome(known[key], *texts, right, *said))
    scored = [outcome for outcomes in by_field.values() for outcome in outcomes]
    return {
        "unscored": len(readings) - len(scored),
        "not_in_results": len(known) - len(readings),
        **measures(scored),
        "by_confidence": by_confidence(scored),
        "by_field": {name: measures(outcomes) for name, outcomes in by_field.items()},
        "lacking": _lacking(ledger, fields, [key for key in known if key not in readings]),
    }


def _readings(ledger: Ledger, known: dict[Key, Truth]) -> tuple[dict[Key, dict], set[str]]:
    """Those of the known fields, and the names of all fields that the folder has."""
    described = {name for _, name in described_fields(ledger.folder)}
    found, fields, sources = {}, set(described), pa.array({key.source for key in known})
    for table in ledger.all_readings([*Key._fields, *_UNREAD]):
        fields.update(pc.unique(table["field"]).to_pylist())
        for row in table.filter(pc.is_in(table["source"], sources)).to_pylist():
            if (key := Key.of(row)) in known:
                found[key] = row
    failed, asks_any = ledger.where("status", PageStatus.FAILED), described <= {"value"}
    for key in known.keys() - found.keys():
        if (key.field in fields or asks_any) and (lost := _lost(ledger, failed, key)):
            found[key] = lost
    return found, fields


def _lost(ledger: Ledger, failed: np.ndarray, key: Key) -> dict | None:
    """A page that was tried and not read loses its fields: they count, as wrong."""
    if (number := ledger.find(key.source)) is None:
        picture, _, form = key.source.rpartition("#")
        is_missed_form = form.isdecimal() and ledger.find(picture) is not None
        return _UNREAD if is_missed_form else None
    place = ledger.row_of(key.source, key.page)
    status = None if place is None else ledger.entry(place)["status"]
    unopened = failed[slice(*ledger.starts[number : number + 2])].all()
    if not unopened and status in (None, PageStatus.READ):
        return None
    return _UNREAD | {"status": FieldStatus.BLANK if status == PageStatus.BLANK else None}


def _lacking(ledger: Ledger, fields: set[str], keys: list[Key]) -> dict[str, int]:
    """The commonest things that the truth names and the folder has not, each with its rows."""

    def lack(key: Key) -> str:
        if ledger.find(key.source) is None:
            return f"the scan {key.source!r}"
        if ledger.row_of(key.source, key.page) is None:
            return f"page {key.page} of {key.source!r}"
        if key.field not in fields:
            return f"the field {key.field!r}"
        return f"{key.field!r} " + (f"in row {key.row}" if key.row else "without a row")

    return dict(Counter(map(lack, keys)).most_common(_MOST_NAMED))
