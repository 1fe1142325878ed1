"""What a result folder holds."""

from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.jobs.results._assurance import COLUMNS, assurance
from tallyhand.jobs.results._folder import ResultFolder
from tallyhand.jobs.results._ledger import Ledger
from tallyhand.jobs.results._run import last_run
from tallyhand.pipeline._records import FieldStatus, PageStatus

_MOST_PROBLEMS = 20
_PROBLEMS = (PageStatus.FAILED, PageStatus.NO_MATCH)


def result_status(folder: str | Path) -> dict:
    """Counts of `pages` and `fields` by status, the first `problems`, what the fields'
    `confidence` says of the archive, and the `last_run`."""
    results = ResultFolder(folder)
    results.check()
    return summarise(Ledger(results))


def summarise(ledger: Ledger) -> dict:
    pages, fields = ledger.page_counts(), Counter[str]()
    run = last_run(ledger.folder)

    def counted(table: pa.Table) -> pa.Table:
        fields.update({c["values"]: c["counts"] for c in pc.value_counts(table[0]).to_pylist()})
        return table

    confidence = assurance(map(counted, ledger.tables("readings", COLUMNS)), run)
    troubled = sorted(
        (source, page.page, page.part)
        for source, entry in ledger.sources.items()
        for page in entry.pages
        if page.status in _PROBLEMS
    )[:_MOST_PROBLEMS]
    problems = [
        row
        for source, page, part in troubled
        for row in ledger.current("pages", part, ["source", "page", "status", "error"]).to_pylist()
        if (row["source"], row["page"]) == (source, page)
    ]
    return {
        "folder": ledger.folder.place,
        "pages": {status.value: pages[status] for status in PageStatus},
        "fields": {status.value: fields[status] for status in FieldStatus},
        "problems": problems,
        "confidence": confidence,
        "last_run": run,
    }
