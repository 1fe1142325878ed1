"""What a result folder holds."""

from pathlib import Path

from tallyhand.pipeline.base import FieldStatus

from .certificates import certificate_status
from .folder import ResultFolder
from .runs import run_records
from .summary import summary_of, total
from .warnings import accepted_share_drop, assurance

_RUNS_SHOWN = 30


def result_status(folder: str | Path) -> dict:
    """Counts of `pages` and `fields` by status, the `fields_as_read` before any correction, the
    first `problems`, what the fields' `confidence` says of the archive, the `certificate`, the
    `corrections` and the `audit`, the `last_run`, the recent `runs`, and `warnings`."""
    results = ResultFolder(folder)
    results.check()
    return status_of(results)


def status_of(folder: ResultFolder) -> dict:
    """As `result_status`, of a folder that is known to be ours."""
    summary, runs = summary_of(folder), run_records(folder, _RUNS_SHOWN)
    last = runs[-1] if runs else None
    status = {
        "folder": folder.place,
        "pages": summary["pages"],
        "fields": {status.value: total(summary, status) for status in FieldStatus},
        "fields_as_read": {status.value: total(summary, status) for status in FieldStatus},
        "problems": summary["problems"],
        "confidence": assurance(summary, last),
        "certificate": certificate_status(folder, summary, last),
        "corrections": None,
        "audit": None,
        "warnings": [*filter(None, [accepted_share_drop(runs)])],
        "last_run": last,
        "runs": [{key: run[key] for key in run if key != "forms"} for run in runs],
    }
    if folder.names("corrections"):
        from .audit import audit_status
        from .corrections import Corrections
        from .reviewed import count_review

        corrections = Corrections(folder)
        status["corrections"], shift = count_review(folder, corrections)
        status["fields"] = {name: n + shift[name] for name, n in status["fields"].items()}
        status["audit"] = audit_status(folder, corrections, summary)
    return status
