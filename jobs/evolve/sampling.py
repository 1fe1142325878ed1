"""Choosing the fields of a result folder that templates learn from. No image is opened here."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
import pyarrow.compute as pc

from tallyhand.jobs.results import (
    REVIEWED_COLUMNS,
    Corrections,
    Ledger,
    ResultFolder,
    Reviewed,
    described_fields,
)
from tallyhand.pipeline.base import FieldStatus, PageStatus, digits_of

MOST_DIGITS = 30_000
"""Three times as many as the thesis evolved on, since an archive's digits are far from even."""
_MOST_SHEETS = 1_000  # each costs a decoding, and this many hands are variety enough
_SPARE = 4  # times its even share, which a full sheet gives where others are nearly empty
_KEPT = ("source", "page", "field", "row", "text", "x", "y", "width", "height")


@dataclass(frozen=True)
class Sheet:
    """One page's chosen fields, and where to find their ink."""

    entry: dict
    """The page's row of the ledger."""
    part: str
    fields: list[dict]


def sample_sheets(folder: ResultFolder) -> list[Sheet]:
    """Numbers that were accepted, by the reader or by a person, taken from each sheet in turn."""
    folder.check()
    ledger = Ledger(folder)
    rows = np.flatnonzero(ledger.where("status", PageStatus.READ))
    are_sheets = ledger.pages["layout"].null_count < len(ledger.pages)
    most = min(len(rows), _MOST_SHEETS if are_sheets else MOST_DIGITS)
    entries = ledger.pages.take(rows[np.arange(most) * len(rows) // max(most, 1)]).to_pylist()
    offered = _numbers(ledger, entries, _SPARE * MOST_DIGITS // max(most, 1))
    chosen: list[list[dict]] = [[] for _ in entries]
    count = 0
    for turn in zip_longest(*offered):
        for own, field in zip(chosen, turn, strict=True):
            if field and count < MOST_DIGITS:
                own.append(field)
                count += len(digits_of(field["text"]))
    sheets = zip(entries, chosen, strict=True)
    return [Sheet(entry, ledger.parts[entry["part"]], own) for entry, own in sheets if own]


def _numbers(ledger: Ledger, entries: list[dict], most: int) -> list[list[dict]]:
    """For each page, up to `most` of its accepted numbers, in an order that favours no column."""
    reviewed, described = (
        Reviewed(ledger, Corrections(ledger.folder)),
        described_fields(ledger.folder),
    )
    by_part: dict[int, dict[tuple[str, int], int]] = defaultdict(dict)
    for number, entry in enumerate(entries):
        by_part[entry["part"]][entry["source"], entry["page"]] = number
    found: list[list[dict]] = [[] for _ in entries]
    for part, pages in by_part.items():
        rows = ledger.readings(part, REVIEWED_COLUMNS)
        rows = reviewed.applied(rows.filter(pc.field("source").isin([name for name, _ in pages])))
        rows = rows.filter(pc.field("status") == FieldStatus.ACCEPTED.value)
        for field in rows.select(_KEPT).to_pylist():
            if (at := pages.get((field["source"], field["page"]))) is not None:
                about = described.get((entries[at]["layout"], field["field"]), {})
                if about.get("kind", "number") == "number" and digits_of(field["text"]):
                    found[at].append(field)
        for at in pages.values():
            found[at] = sorted(found[at], key=_shuffled)[:most]
    return found


def _shuffled(field: dict) -> bytes:
    return hashlib.sha256(repr([field[name] for name in _KEPT[:4]]).encode()).digest()
