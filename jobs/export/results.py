"""`tallyhand export`: a result folder as one corrected table."""

from pathlib import Path

from tallyhand.jobs.results import FOLDER as CORRECTIONS
from tallyhand.jobs.results import MARKER_FILE, TABLES, ResultFolder
from tallyhand.pipeline.base import FieldStatus, InputError, PageStatus
from tallyhand.pipeline.files import drafted, shown

from .tables import LongTable, WideTable
from .writers import WRITERS


def export_results(folder: str | Path, file: str | Path, *, wide: bool = False) -> dict:
    """Write the readings, corrected, to a local `.csv`, `.xlsx` or `.parquet` file.

    A row is a field or, if `wide`, a row of the sheet. Returns the count of `fields` by status,
    and of `pages_missing`, which failed or matched no layout. The file appears whole or not at all.
    """
    target, results = Path(file).expanduser(), ResultFolder(folder)
    if (write := WRITERS.get(target.suffix.lower())) is None:
        raise InputError(f"{shown(file)}: the name must end in {', '.join(WRITERS)}")
    if "://" in str(file) or target.is_dir():
        raise InputError(f"{shown(file)}: name a file on this machine")
    home = target.resolve().parent
    if home.name in (*TABLES, CORRECTIONS) and (home.parent / MARKER_FILE).exists():
        raise InputError(f"{file}: would become a part of the results; name another place")
    results.check()
    try:
        long = LongTable(results)
        table = WideTable(long) if wide else long
        with drafted(target) as draft:
            write(draft, table.schema, table)
    except FileNotFoundError as error:
        raise OSError(f"{results.place}: a run has changed it meanwhile") from error
    except (PermissionError, NotADirectoryError, FileExistsError) as error:
        raise InputError(f"{file}: cannot write: {error.strerror}; is it open?") from error
    missing = long.catalogue.ledger.where("status", PageStatus.FAILED, PageStatus.NO_MATCH)
    return {
        "fields": {status.value: long.statuses[status] for status in FieldStatus},
        "pages_missing": int(missing.sum()),
    }
