"""Readings with their corrections applied."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline.base import FieldStatus

from .corrections import Corrections
from .folder import ResultFolder
from .ledger import Ledger
from .schema import Key

STANDINGS = ("confirmed", "corrected", "outdated")
_COLUMNS = (*Key._fields, "text", "status", "x", "y", "width", "height")


def doubt_of(correction: dict, reading: dict, digest: str | None) -> str | None:
    """Why a correction may not be about the ink that this reading is of."""
    if correction["source_digest"] != digest:
        return "the scan has changed"
    for start, size in (("x", "width"), ("y", "height")):
        if not 0 <= correction[start] + correction[size] / 2 - reading[start] <= reading[size]:
            return "the field has moved"
    return None


def corrected(reading: dict, correction: dict | None, digest: str | None) -> dict:
    """With `correction`, one of `STANDINGS` or None, and the `machine_text`."""
    row = reading | {"correction": None, "machine_text": reading["text"]}
    if correction is None:
        return row
    if doubt := doubt_of(correction, reading, digest):
        said = correction["text"] or correction["status"]
        reason = f"{doubt} since this was reviewed as {said}"
        return row | {
            "correction": "outdated",
            "status": FieldStatus.REVIEW.value,
            "reason": reason,
        }
    agrees = correction["text"] == reading["text"] and (
        reading["text"] or reading["status"] in (correction["status"], FieldStatus.REVIEW)
    )
    return row | {
        **{name: correction[name] for name in ("text", "digits", "value", "status")},
        **{"reason": None, "correction": "confirmed" if agrees else "corrected"},
    }


def reviewed_fields(ledger: Ledger, corrections: Corrections) -> Iterator[dict]:
    """Those that have both a reading and a correction, as `corrected` gives them."""
    by_part: dict[int, dict[Key, tuple[dict, str]]] = defaultdict(dict)
    for page in corrections.pages():
        if (row := ledger.row_of(*page)) is None:
            continue
        entry = ledger.entry(row)
        for key, correction in corrections.on_page(*page).items():
            if correction["run"] == entry["run"]:  # the very reading that was shown
                reading = correction | {n: correction[f"machine_{n}"] for n in ("text", "status")}
                yield corrected(reading, correction, entry["source_digest"])
            else:
                by_part[entry["part"]][key] = correction, entry["source_digest"]
    for part, wanted in by_part.items():
        rows, sources = ledger.readings(part, _COLUMNS), pa.array({key.source for key in wanted})
        for reading in rows.filter(pc.is_in(rows["source"], sources)).to_pylist():
            if found := wanted.get(Key.of(reading)):
                yield corrected(reading, *found)


def count_corrections(folder: ResultFolder, corrections: Corrections) -> dict[str, int]:
    """By standing. An `orphaned` one is of a field that the folder no longer holds."""
    counts = Counter(row["correction"] for row in reviewed_fields(Ledger(folder), corrections))
    stored = sum(len(corrections.on_page(*page)) for page in corrections.pages())
    return {name: counts[name] for name in STANDINGS} | {"orphaned": stored - counts.total()}
