"""The counts of a whole folder. A run keeps them, so that `status` need open no Parquet."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from tallyhand.pipeline.base import FieldStatus, PageStatus

from .folder import ResultFolder

if TYPE_CHECKING:
    from .ledger import Ledger

_FILE = ".summary-2.json"
DOUBTS = (0.005, 0.01, 0.015, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1, 0.2)
"""For each, a part counts the fields whose confidence is further than that from 1."""
_MOST_PROBLEMS = 20


def summary_of(folder: ResultFolder) -> dict:
    """`pages` by status, the first `problems`, and the sums of `_tally` for each of the `parts`."""
    kept = _kept(folder)
    if kept and [*kept["parts"]] == folder.parts():
        return kept
    from .ledger import Ledger

    return _summarise(Ledger(folder), kept)


def keep_summary(ledger: Ledger) -> None:
    """For a folder in which each key stands once."""
    ledger.folder.write_json(_summarise(ledger, _kept(ledger.folder)), _FILE)


def total(summary: dict, name: str) -> float:
    """One of the sums, over all the parts."""
    return sum(part[name] for part in summary["parts"].values())


def _kept(folder: ResultFolder) -> dict | None:
    with suppress(FileNotFoundError, ValueError):
        return folder.read_json(_FILE)
    return None


def _summarise(ledger: Ledger, kept: dict | None) -> dict:
    known = kept["parts"] if kept else {}  # a part never changes
    troubled = ledger.where("status", PageStatus.FAILED, PageStatus.NO_MATCH).nonzero()[0]
    problems = ledger.pages.select(["source", "page", "status", "error"])
    return {
        "pages": {s.value: int(ledger.where("status", s).sum()) for s in PageStatus},
        "problems": problems.take(troubled[:_MOST_PROBLEMS]).to_pylist(),
        "parts": {
            name: known[name] if name in known and n not in ledger.outdated else _tally(ledger, n)
            for n, name in enumerate(ledger.parts)
        },
    }


def _tally(ledger: Ledger, part: int) -> dict:
    import pyarrow.compute as pc

    rows = ledger.readings(part, ["status", "confidence", "text", "model"])
    counts = {c["values"]: c["counts"] for c in pc.value_counts(rows["status"]).to_pylist()}
    written = rows["confidence"].filter(pc.not_equal(rows["text"], "")).to_numpy()
    accepted = rows["confidence"].filter(pc.equal(rows["status"], FieldStatus.ACCEPTED.value))
    # A tick or a ditto says nothing of the hand, and each model has a usual confidence of its own.
    legible = rows.filter(pc.match_substring_regex(rows["text"], r"[\pL\pN]"))
    by_model = {
        model: legible["confidence"].filter(pc.equal(legible["model"], model)).to_numpy()
        for model in pc.unique(legible["model"]).to_pylist()
    }
    return {
        "by model": {
            model: {
                "sums": [float((own**power).sum()) for power in range(3)],
                "doubted": [int((own < 1 - doubt).sum()) for doubt in DOUBTS],
            }
            for model, own in by_model.items()
        },
        **{status.value: counts.get(status, 0) for status in FieldStatus},
        "written": len(written),
        "confidence": float(written.sum()),
        "accepted confidence": float(accepted.to_numpy().sum()),
    }
