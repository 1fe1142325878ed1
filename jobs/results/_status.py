"""What a result folder holds."""

from pathlib import Path

from tallyhand.jobs.results._assurance import accepted_share_drop, assurance
from tallyhand.jobs.results._folder import ResultFolder
from tallyhand.jobs.results._run import run_records
from tallyhand.jobs.results._summary import summary_of, total
from tallyhand.pipeline._records import FieldStatus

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
        from tallyhand.jobs.results._audit import audit_status
        from tallyhand.jobs.results._corrected import count_corrections
        from tallyhand.jobs.results._corrections import Corrections

        corrections = Corrections(folder)
        status["corrections"] = count_corrections(folder, corrections)
        status["audit"] = audit_status(folder, corrections, summary)
    return status
