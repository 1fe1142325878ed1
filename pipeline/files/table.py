"""The one loader of the tables that users bring: CSV, TSV and XLSX."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tallyhand.pipeline.base import InputError

from .cells import Rows, intact, plain_name
from .delimited import SEPARATORS, split_rows
from .text import decode_text, read_bytes
from .workbook import is_workbook, worksheets

TABLE_ENDINGS = (".csv", ".tsv", ".xlsx")
HEADER_WITHIN = 20
"""Rows. Titles and notes may stand above the header."""
_MAX_BYTES = 500_000_000


class NoHeaderError(InputError):
    """No row near a table's top names the columns that are needed."""


Needed = Sequence[Collection[str]]


def read_table(
    path: Path,
    *needed: Collection[str],
    data: bytes | None = None,
    optional: Collection[str] | None = None,
    ragged: bool = False,
) -> list[tuple[int, dict[str, str]]]:
    """Rows of text by lower-case column name, each after its line number.

    Each of `needed` lists the names that one column may have. The header is the first row with
    all those columns, which also settles the separator or the worksheet, and passes over a title.
    With `optional`, only those columns and the needed ones are kept. A column with no name is
    called `column N`. `data` stands for the file's content. If `ragged`, rows may be longer than
    the header, a repeated name gets its column's number, and the caller asks what is `intact`.
    """
    data = read_bytes(path, _MAX_BYTES) if data is None else data
    if is_workbook(data):
        sheets = worksheets(path, data)
        fitting = {title: rows for title, rows in sheets.items() if _header(rows, needed)}
        rows = only_sheet(path, fitting) if fitting else next(filter(None, sheets.values()), [])
    else:
        text = _text(path, data)
        rows = split_rows(path, text, _separator(path, text, needed))
    if not (header := _header(rows, needed)):
        wanted = "; ".join(" or ".join(names) for names in needed)
        start = f"it starts with {', '.join(rows[0][1])[:80]!r}" if rows else "it is empty"
        raise NoHeaderError(f"{path}: found no header row with the columns {wanted}: {start}")
    body = [(line, row) for line, row in rows if line > header[0]]
    width = max(len(row) for _, row in [header, *body]) if ragged else len(header[1])
    known = [name for names in (*needed, optional or ()) for name in names]
    columns = _columns(path, _padded(header[1], width), known, optional is None, ragged)
    records = list(_records(path, body, _padded(header[1], width), columns))
    for line, record in () if ragged else records:
        for name, cell in record.items():
            intact(cell, f"{path}, line {line}: {name}")
    return records


def read_grids(path: Path, data: bytes | None = None) -> dict[str, Rows]:
    """For a table that may have no header: its bare rows, by worksheet. A CSV has one."""
    data = read_bytes(path, _MAX_BYTES) if data is None else data
    if is_workbook(data):
        return worksheets(path, data)
    text = _text(path, data)
    lines = [line for line in text.split("\n") if line.strip()]
    # The comma comes last, because it also turns up within names and as a decimal mark.
    common = (s for s in "\t;|" if 2 * sum(s in line for line in lines) >= len(lines))
    widest = (s for s in "\t;|" if lines and s in lines[-1] and "," not in lines[-1])
    return {"": split_rows(path, text, next(common, None) or next(widest, ","))}


def only_sheet(path: Path, fitting: dict[str, Rows]) -> Rows:
    """Of the worksheets that hold such a table. Which of several is meant, nobody can tell."""
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the worksheets {', '.join(map(repr, fitting))} each hold such a table; "
            "put all rows on one, or hide the others"
        )
    return next(iter(fitting.values()))


def _text(path: Path, data: bytes) -> str:
    if data.startswith(b"PAR1"):
        raise InputError(f"{path}: is a Parquet file; this table must be CSV, TSV or XLSX")
    return decode_text(data, path)


def _header(rows: Rows, needed: Needed) -> tuple[int, list[str]] | None:
    wanted = [set(map(plain_name, names)) for names in needed]
    for line, row in rows[:HEADER_WITHIN]:
        if all(names & set(map(plain_name, row)) for names in wanted):
            return line, row
    return None


def _separator(path: Path, text: str, needed: Needed) -> str:
    """The one that gives the widest header."""

    def merit(separator: str) -> tuple[int, int]:
        header = None
        with suppress(InputError):  # quotes may pair up only with the right one
            for most in range(1, HEADER_WITHIN + 1):
                if header := _header(split_rows(path, start, separator, most), needed):
                    break
        return len(header[1]) if header else 0, start.count(separator)

    start = "\n".join(text.split("\n", 10 * HEADER_WITHIN)[: 10 * HEADER_WITHIN])
    return max(SEPARATORS, key=merit)


def _columns(
    path: Path, header: list[str], known: list[str], keep_all: bool, ragged: bool
) -> dict[str, int]:
    spelt, columns = {plain_name(name): name for name in known}, {}
    for place, title in enumerate(header):
        name = spelt.get(plain_name(title), title.lower())
        if not name or (ragged and name in columns):
            name = f"{name or 'column'} {place + 1}"
        if name in columns:
            raise InputError(f"{path}: the header names the column {name!r} twice")
        if keep_all or name in known:
            columns[name] = place
    return columns


def _records(
    path: Path, rows: Rows, header: list[str], columns: dict[str, int]
) -> Iterator[tuple[int, dict[str, str]]]:
    for line, row in rows:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more values than the header has columns; "
                "put quotes round a value that holds the separator"
            )
        if (row := _padded(row, len(header))) != header:  # joined files repeat it
            yield line, {name: row[at] for name, at in columns.items()}


def _padded(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))
