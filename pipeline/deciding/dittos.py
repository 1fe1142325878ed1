"""Ditto marks, which stand for the entry above them, or for its surname."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from tallyhand.pipeline.base import DITTO, FieldStatus, Reading
from tallyhand.pipeline.layout import Expected

from .words import ranked

_NOTHING_ABOVE = "is a ditto with no entry above it"
_DOUBT_ABOVE = "repeats an entry that is in doubt"
_LEAST_STORED = 1e-6  # confidences are stored to six places
_AFTER_A_SURNAME = ("jr", "sr", "jun", "sen", "junr", "senr")


def is_ditto(reading: Reading) -> bool:
    """Whether a ditto is the likeliest reading."""
    rivals = [*reading.candidates[:1], *filter(None, [reading.free])]
    other_mark = reading.no_number - reading.ditto
    return reading.ditto > max(reading.blank, other_mark, *(rival.confidence for rival in rivals))


def as_the_entry_above(reading: Reading, above: Reading) -> Reading:
    """A ditto with the readings of what it repeats, so that checks apply to it."""
    chances = {c.text: c.confidence * reading.ditto for c in above.candidates}
    return replace(reading, candidates=ranked(chances), no_number=reading.no_number - reading.ditto)


def follow_dittos(rows: Iterable[Mapping], expected: Expected, least: float = 0.99) -> list[dict]:
    """One column of one page, from the top, with its dittos resolved again after corrections.

    The rows are those of the readings table; one that a person has answered has a `correction`
    of `confirmed` or `corrected`. A ditto that waited only for the entry above is accepted once
    that is answered, if the mark itself is `least` sure.
    """
    resolved: list[dict] = []
    above: Mapping | None = None
    scale = 1.0  # what the answers above have taken out of the stored confidences
    for row in map(dict, rows):
        stored, answered = row["confidence"], row.get("correction") in ("confirmed", "corrected")
        if repeats(row["text"], expected):
            taken = inherited(row["text"], above, expected)
            row |= taken | (
                {"reason": None} if answered else _verdict(row, taken, above, scale, least)
            )
        elif row["status"] != FieldStatus.BLANK:
            scale = 1.0
        if row["status"] != FieldStatus.BLANK:
            above = row
            if answered:
                scale = max(stored, _LEAST_STORED) if row.get("machine_text", True) else 1.0
        resolved.append(row)
    return resolved


def _verdict(row: dict, taken: dict, above: Mapping | None, scale: float, least: float) -> dict:
    is_own = row["reason"] not in (None, _NOTHING_ABOVE, _DOUBT_ABOVE)
    reason = row["reason"] if is_own else taken["reason"]
    confidence = round(min(row["confidence"] / scale, 1), 6)
    is_sure = row["status"] == FieldStatus.ACCEPTED or (scale != 1 and confidence >= least)
    stands = is_sure and not reason and above and above["status"] == FieldStatus.ACCEPTED
    status = FieldStatus.ACCEPTED if stands else FieldStatus.REVIEW
    return {"reason": reason, "confidence": confidence, "status": status.value}


def repeats(text: str, expected: Expected) -> bool:
    """Whether a text needs the entry above."""
    if expected.ditto == "surname":
        return text.startswith(DITTO) or text.endswith(DITTO)
    return bool(expected.ditto) and text == DITTO


def inherited(text: str, above: Mapping | None, expected: Expected) -> dict:
    """A ditto's `meaning`, `value` and `reason`, from the nearest row above that is not blank."""
    if above is None:
        return {"meaning": None, "value": None, "reason": _NOTHING_ABOVE}
    entry = above["meaning"]
    if expected.kind != "words" and not repeats(above["text"], expected):
        entry = above["text"] or None
    if entry and expected.ditto == "surname" and text != DITTO:
        entry = _with_surname(text, entry)
    in_doubt = entry is None or above["reason"] is not None
    return {"meaning": entry, "value": above["value"], "reason": _DOUBT_ABOVE if in_doubt else None}


def _with_surname(text: str, name_above: str) -> str:
    """The ditto stands where the surname would: first from 1880 on, and mostly last before."""
    words = [w for w in name_above.split() if w.lower().rstrip(".") not in _AFTER_A_SURNAME]
    words, given = words or [name_above], text.strip(f"{DITTO} ")
    return f"{words[0].rstrip(',')} {given}" if text.startswith(DITTO) else f"{given} {words[-1]}"
