"""What a result folder holds."""

from pathlib import Path

from tallyhand.pipeline.base import FieldStatus

from .folder import ResultFolder
from .runs import run_records
from .summary import summary_of, total
from .warnings import accepted_share_drop, assurance

_RUNS_SHOWN = 30


def result_status(folder: str | Path) -> dict:
    """Counts of `pages` and `fields` by status, the first `problems`, what the fields'
    `confidence` says of the archive, the `corrections` and the `audit`, the `last_run`, the recent
    `runs`, and `warnings`."""
    results = ResultFolder(folder)
    results.check()
    return status_of(results)


def status_of(folder: ResultFolder) -> dict:
    summary, runs = summary_of(folder), run_records(folder, _RUNS_SHOWN)
    last = runs[-1] if runs else None
    status = {
        "folder": folder.place,
        "pages": summary["pages"],
        "fields": {status.value: total(summary, status) for status in FieldStatus},
        "problems": summary["problems"],
        "confidence": assurance(summary, last),
        "corrections": None,
        "audit": None,
        "warnings": [*filter(None, [accepted_share_drop(runs)])],
        "last_run": last,
        "runs": [{key: run[key] for key in run if key != "forms"} for run in runs],
    }
    if folder.names("corrections"):
        from .audit import audit_status
        from .corrections import Corrections
        from .reviewed import count_corrections

        corrections = Corrections(folder)
        status["corrections"] = count_corrections(folder, corrections)
        status["audit"] = audit_status(folder, corrections, summary)
    return status
