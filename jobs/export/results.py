"""`tallyhand export`: a result folder, corrected, as one table or as PAGE XML."""

from pathlib import Path

from tallyhand.jobs.results import EVERY_TABLE, MARKER_FILE, ResultFolder
from tallyhand.jobs.results import FOLDER as CORRECTIONS
from tallyhand.pipeline.base import FieldStatus, InputError, PageStatus
from tallyhand.pipeline.files import shown

from .page_xml import page_documents
from .record_writers import RECORD_WRITERS
from .records import Records
from .replacing import Replacer
from .tables import LongTable, WideTable
from .writers import WRITERS

_XML = ".xml"


def export_results(
    folder: str | Path,
    file: str | Path,
    *,
    wide: bool = False,
    records: bool = False,
    page_xml: bool = False,
    checked_only: bool = False,
) -> dict:
    """Write the readings, corrected, to a local `.csv`, `.xlsx` or `.parquet` file.

    A row is a field; if `wide`, a row of the sheet; with `records`, a person. With `page_xml`,
    `file` is a folder that gets a PAGE XML file for each page. `checked_only` leaves out the
    guesses that wait for review. A file appears whole or not at all, and one that is not as an
    export left it is kept under another name.

    Returns the count of `fields` by status, of `pages_missing`, which failed or matched no layout,
    and the names of the `backups`; also the count of `records` or of `files`, where it applies.
    """
    target, results = Path(file).expanduser(), ResultFolder(folder)
    is_xml = page_xml or target.suffix.lower() == _XML
    if wide + records + is_xml > 1:
        raise InputError("choose one of --wide, --records and --page-xml (or a name in .xml)")
    home = _home(file, target, page_xml and target.suffix.lower() != _XML)
    results.check()
    try:
        long = LongTable(results, checked_only)
        with Replacer(home) as replacer:
            if is_xml:
                counts = _write_pages(long, replacer, None if home == target else target)
            else:
                with replacer.draft(target.name) as draft:
                    counts = _write_table(long, draft, target.suffix.lower(), wide, records)
    except FileNotFoundError as error:
        raise OSError(f"{results.place}: a run has changed it meanwhile") from error
    except (PermissionError, NotADirectoryError, FileExistsError, IsADirectoryError) as error:
        raise InputError(f"{file}: cannot write: {error.strerror}; is it open?") from error
    missing = long.catalogue.ledger.where("status", PageStatus.FAILED, PageStatus.NO_MATCH)
    return {
        "fields": {status.value: long.statuses[status] for status in FieldStatus},
        "pages_missing": int(missing.sum()),
        "backups": replacer.backups,
        **counts,
    }


def _home(file: str | Path, target: Path, is_folder: bool) -> Path:
    """The folder to write in, if it may be written in."""
    if is_folder:
        if "://" in str(file) or target.is_file() or target.suffix.lower() in (*WRITERS, ".zip"):
            raise InputError(f"{shown(file)}: --page-xml needs a folder on this machine")
    elif target.suffix.lower() not in (*WRITERS, _XML):
        endings = ", ".join(WRITERS)
        raise InputError(f"{shown(file)}: the name must end in {endings}; or see --page-xml")
    elif "://" in str(file) or target.is_dir():
        raise InputError(f"{shown(file)}: name a file on this machine")
    home = target if is_folder else target.parent
    real = home.resolve()
    if real.name in (*EVERY_TABLE, CORRECTIONS) and (real.parent / MARKER_FILE).exists():
        raise InputError(f"{file}: would become a part of the results; name another place")
    return home


def _write_table(long: LongTable, draft: Path, ending: str, wide: bool, records: bool) -> dict:
    if records:
        RECORD_WRITERS[ending](draft, people := Records(long))
        return {"records": people.count, "lines_from": dict(people.lines_from)}
    table = WideTable(long) if wide else long
    WRITERS[ending](draft, table.schema, table)
    return {}


def _write_pages(long: LongTable, replacer: Replacer, only: Path | None) -> dict:
    pages = int((long.catalogue.counts > 0).sum())
    if only and pages != 1:
        raise InputError(
            f"{only}: a PAGE XML file holds one page, and {pages:,} were read; "
            "name a folder, with --page-xml"
        )
    for name, content in page_documents(long):
        with replacer.draft(only.name if only else name) as draft:
            draft.write_bytes(content)
    return {"files": pages}
