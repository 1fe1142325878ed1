"""The rows of an Excel workbook, each cell as the text that the sheet shows."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from tallyhand.pipeline.base import InputError

from .cells import AS_TEXT, Rows, Spoilt, plain_cell

_MAX_UNPACKED = 200_000_000
_MAX_CELLS = 5_000_000
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_PADDED = re.compile(r"(0+)(?:\.(0+))?")
_FRACTION = re.compile(r"[#0?]*[\\ ]*[?#0]+/([1-9]\d*|[?#]+)")
_FRACTION_SLACK = 1e-6  # 1/3 is stored rounded


def is_workbook(data: bytes) -> bool:
    """By its content, since a file's ending may be wrong."""
    return data.startswith((_ZIP, _OLD_OFFICE))


def worksheets(path: Path, data: bytes) -> dict[str, Rows]:
    """Those that are not hidden, by title. A merged cell's text is in each of its cells."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{path}: is an old .xls, or has a password; save it as .xlsx without one")
    try:
        has_formulas = _inspect(path, data)
        book = _load(data, values=True)
        formulas = _load(data, values=False) if has_formulas else book
    except InputError:
        raise
    except Exception as error:  # the library passes on whatever its parsers raise
        raise InputError(f"{path}: a damaged workbook: {error}") from error
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if sum(sheet.max_row * sheet.max_column for sheet in sheets) > _MAX_CELLS:
        raise InputError(f"{path}: spans more than {_MAX_CELLS:,} cells; save the table as CSV")
    return {sheet.title: list(_rows(sheet, formulas[sheet.title])) for sheet in sheets}


def _inspect(path: Path, data: bytes) -> bool:
    """Whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as bundle:
        if "xl/workbook.xml" not in (names := bundle.namelist()):
            raise InputError(f"{path}: is no Excel workbook; save the table as .xlsx or CSV")
        if sum(member.file_size for member in bundle.infolist()) > _MAX_UNPACKED:
            raise InputError(f"{path}: unpacks to more than {_MAX_UNPACKED:,} bytes; save as CSV")
        return any(_FORMULA.search(bundle.read(n)) for n in names if n.startswith("xl/worksheets/"))


def _load(data: bytes, values: bool) -> Any:
    import openpyxl  # slow to import, and most tables are CSV

    with warnings.catch_warnings():  # of features that it would drop on saving
        warnings.simplefilter("ignore")
        return openpyxl.load_workbook(io.BytesIO(data), data_only=values, keep_links=False)


def _rows(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    grid = [[_shown(cell, formulas) for cell in row] for row in sheet.iter_rows()]
    for merged in sheet.merged_cells.ranges:
        column = merged.min_col - 1  # only downwards: across, it is a title
        for row in grid[merged.min_row : merged.max_row]:
            row[column] = grid[merged.min_row - 1][column]
    return ((line, row) for line, row in enumerate(grid, 1) if any(row))


def _shown(cell: Any, formulas: Any) -> str:
    value = cell.value
    if value is None:
        # A formula whose result is the empty text has the type "str".
        if cell.data_type == "n" and formulas.cell(cell.row, cell.column).data_type == "f":
            return Spoilt("a formula with no stored result; open the workbook and save it again")
        return ""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        day = str(value).removesuffix(" 00:00:00")
        return Spoilt(f"{day}, a date that the spreadsheet has made of what was typed; {AS_TEXT}")
    if isinstance(value, bool | str):
        return plain_cell(str(value))
    return _number(value, cell.number_format)


def _number(value: float, look: str) -> str:
    """Leading zeros, fixed decimals and fractions are in the cell's format. Nothing is rounded."""
    exact = format(Decimal(f"{value:.15g}").normalize(), "f")
    if value >= 0 and (padded := _PADDED.fullmatch(look)):
        whole, _, decimals = exact.partition(".")
        decimals = decimals.ljust(len(padded[2] or ""), "0")
        return whole.zfill(len(padded[1])) + f".{decimals}" * bool(decimals)
    if value > 0 and value % 1 and (fraction := _FRACTION.fullmatch(look)):
        if not fraction[1].isdigit():
            return Spoilt(f"{exact}, a fraction that the spreadsheet may have reduced; {AS_TEXT}")
        above = value % 1 * int(fraction[1])
        if abs(above - round(above)) < _FRACTION_SLACK:
            return f"{int(value) or ''} {round(above)}/{fraction[1]}".strip()
    return exact
