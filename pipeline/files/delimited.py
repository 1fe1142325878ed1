"""The rows of a CSV or TSV, as programs write them and as people type them."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from tallyhand.pipeline.base import InputError

from .cells import Rows, plain_cell

SEPARATORS = ",;\t|"
_NO_ROW = re.compile(r'\s*(```\w*|"?sep=."?)[,;\s]*')


def split_rows(path: Path, text: str, separator: str, most: int | None = None) -> Rows:
    """The first `most` rows that are not empty. A bare ditto mark is not taken for a quote."""
    rows = _rows(path, text.split("\n"), separator)
    return list(islice(((line, row) for line, row in rows if any(row)), most))


def _rows(path: Path, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    at = 0
    while at < len(lines):
        line, taken = lines[at].removeprefix("\ufeff"), 1
        if _NO_ROW.fullmatch(line):
            row = []
        elif '"' not in line:
            row = line.split(separator)
        elif (closed := _one_line(line, separator)) is not None:
            row = closed
        else:
            row, taken = _open_quote(path, lines, at, separator)
        yield at + 1, [plain_cell(cell) for cell in row]
        at += taken


def _one_line(line: str, separator: str) -> list[str] | None:
    """None if it leaves a quote open."""
    reader = csv.reader([line, ""], delimiter=separator, skipinitialspace=True)
    try:
        row = next(reader)
    except csv.Error:
        return None
    return row if reader.line_num == 1 else None


def _open_quote(path: Path, lines: list[str], at: int, separator: str) -> tuple[list[str], int]:
    """The row, and how many lines it takes: its quote is a ditto, or a cell has line breaks."""
    rest = (lines[number] + "\n" for number in range(at, len(lines)))
    reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
    cells = lines[at].split(separator)
    are_dittos = all(word == '"' for cell in cells for word in cell.split() if '"' in word)
    try:
        row = next(reader)
    except csv.Error as error:
        if are_dittos:
            return cells, 1
        raise InputError(
            f"{path}, line {at + 1}: a quote is opened and not closed; "
            'within quotes, write a ditto mark or a quote twice: ""'
        ) from error
    swallows_rows = any("\n" in cell and cell.count(separator) >= len(cells) - 1 for cell in row)
    return (cells, 1) if are_dittos and swallows_rows else (row, reader.line_num)
