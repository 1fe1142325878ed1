"""An archive's own error rate, from a random sample of its accepted fields."""

import math
import uuid
from datetime import UTC, datetime

import numpy as np
import pyarrow.compute as pc

from tallyhand.pipeline.base import FieldStatus, InputError, check_version

from .corrections import Corrections
from .folder import ResultFolder
from .ledger import Ledger
from .reviewed import says_the_same
from .schema import Key
from .summary import summary_of, total

_FOLDER = "audits"
_FORMAT_VERSION = 1
_Z = 1.959964  # for 95%


def draw_audit(ledger: Ledger, size: int) -> dict:
    """Every accepted field has the same chance, and the order is random too."""
    summary, rng = summary_of(ledger.folder), np.random.default_rng()
    counts = [summary["parts"].get(part, {}).get("accepted", 0) for part in ledger.parts]
    if not (population := sum(counts)):
        raise InputError(f"{ledger.folder.place}: has no accepted fields to audit")
    chosen, starts = rng.choice(population, min(size, population), False), np.cumsum([0, *counts])
    parts = starts.searchsorted(chosen, "right") - 1
    fields: dict[int, dict] = {}
    for part in np.unique(parts).tolist():
        rows = ledger.readings(part, [*Key._fields, "text", "meaning", "model", "status"])
        rows = rows.filter(pc.equal(rows["status"], FieldStatus.ACCEPTED.value))
        places = chosen[parts == part]
        found = rows.drop_columns("status").take(places - starts[part]).to_pylist()
        fields.update(zip(places.tolist(), found, strict=True))
    for field in fields.values():
        row = ledger.row_of(field["source"], field["page"])
        field["source_digest"] = ledger.entry(row or 0)["source_digest"]
    now = datetime.now(UTC)
    audit = {
        "format_version": _FORMAT_VERSION,
        "drawn": now.isoformat(timespec="seconds"),
        "population": population,
        "confidence_sum": total(summary, "accepted confidence"),
        "fields": [fields[place] for place in chosen.tolist()],
    }
    ledger.folder.write_json(audit, _FOLDER, f"{now:%Y%m%d-%H%M%S-%f}-{uuid.uuid4().hex[:6]}.json")
    return audit


def last_audit(folder: ResultFolder) -> dict | None:
    """The newest sample that was drawn, if any."""
    if not (names := [name for name in folder.names(_FOLDER) if name.endswith(".json")]):
        return None
    audit = folder.read_json(_FOLDER, names[-1])
    check_version(f"{folder.place}/{_FOLDER}/{names[-1]}", audit["format_version"], _FORMAT_VERSION)
    return audit


def audit_status(folder: ResultFolder, corrections: Corrections, summary: dict) -> dict | None:
    """Only the sample's unbroken start counts. Further on, a field has a correction mostly
    because it caught somebody's eye, and that is no random sample."""
    if (audit := last_audit(folder)) is None:
        return None
    checked = wrong = 0
    for field in audit["fields"]:
        if (correction := corrections.get(Key.of(field))) is None:
            break
        if correction["source_digest"] == field["source_digest"]:
            checked, wrong = checked + 1, wrong + (not says_the_same(correction, field))
    confidence = total(summary, "accepted confidence")
    return {
        "drawn": audit["drawn"],
        "population": audit["population"],
        "models": sorted({field["model"] for field in audit["fields"]}),
        "sample": len(audit["fields"]),
        "checked": checked,
        "wrong": wrong,
        "error_rate": wrong / checked if checked else None,
        "interval": wilson_interval(wrong, checked) if checked else None,
        "current": math.isclose(confidence, audit["confidence_sum"], rel_tol=0, abs_tol=1e-4),
    }


def wilson_interval(hits: int, count: int) -> list[float]:
    """Written out, because `status` has no time to import SciPy."""
    middle = (hits + _Z**2 / 2) / (count + _Z**2)
    reach = _Z * math.sqrt(hits * (count - hits) / count + _Z**2 / 4) / (count + _Z**2)
    return [round(max(middle - reach, 0), 6), round(min(middle + reach, 1), 6)]
