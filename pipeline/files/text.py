"""Users' text files, as editors and spreadsheets save them."""

import codecs
import csv
import io
import logging
from collections.abc import Collection
from pathlib import Path

from tallyhand.pipeline.base import InputError

_SEPARATORS = ",;\t|"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_log = logging.getLogger("tallyhand")


def read_text(path: Path, max_bytes: int | None = None) -> str:
    """Unicode by its byte-order mark, else UTF-8, else Windows-1252; lines end in a newline."""
    try:
        if max_bytes is not None and path.stat().st_size > max_bytes:
            raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    marked = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)]
    for encoding in marked[:1] or ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":  # a guess: no file says which code page it is in
                _log.warning(
                    "%s: read as Windows-1252; if names look wrong, save it as UTF-8", path
                )
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path}: not text in a known encoding; save it as UTF-8")


def split_rows(path: Path, text: str, separator: str) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, trimmed, each with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from error
    return [(line, row) for line, row in rows if any(row)]


def read_csv(path: Path, *needed: Collection[str]) -> list[tuple[int, dict[str, str]]]:
    """Rows by lower-case column name, each with its line number.

    Each of `needed` lists the names that one column may have. The header is the first row with
    all those columns, which also settles the separator and passes over a title.
    """
    text = read_text(path)
    for separator in _SEPARATORS:
        rows = split_rows(path, text, separator)
        for index, (_, row) in enumerate(rows[:20]):
            header = [cell.lower() for cell in row]
            if all(set(names) & set(header) for names in needed):
                return _records(path, header, rows[index + 1 :])
    wanted = ", ".join(" or ".join(names) for names in needed)
    raise InputError(f"{path}: found no header row with the columns {wanted}")


def _records(
    path: Path, header: list[str], rows: list[tuple[int, list[str]]]
) -> list[tuple[int, dict[str, str]]]:
    for name in header:
        if name and header.count(name) > 1:
            raise InputError(f"{path}: the header names the column {name!r} twice")
    records = []
    for line, row in rows:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: more values than the header has columns; "
                "put quotes round a value that holds the separator"
            )
        padded = row + [""] * (len(header) - len(row))
        records.append((line, dict(zip(header, padded, strict=False))))
    return records
