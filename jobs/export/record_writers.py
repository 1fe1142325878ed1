"""Records into one file, with numbers as numbers."""

import csv
import re
from collections.abc import Callable, Iterator
from importlib.metadata import version
from itertools import count, islice
from pathlib import Path

import pyarrow as pa
import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from tallyhand.pipeline.base import FieldStatus

from . import writers
from .numbering import LineFrom
from .records import Number, Records, Sheet

_RECORDS_A_BATCH = 5_000
_LONGEST_TITLE = 31  # Excel's
_PADDED = re.compile(r"0\d+")
_LOOKS = {"": {}, "guess": writers.DOUBTED, "person": {"bg_color": "#D9EFD5", "bold": True}}
_FILTER_BUTTON = 4  # characters of a heading that it hides
_WIDTHS = {"source": 28, "name": 24, "occupation": 18, "birthplace": 16}


def _write_parquet(path: Path, records: Records) -> None:
    texts = {field.name for field in records.schema if field.type == pa.string()}

    def plain(name: str, cell: object) -> object:
        if isinstance(cell, Number):
            return cell.text if name in texts else cell.value
        return cell

    def batches() -> Iterator[pa.Table]:
        rows = ({name: plain(name, cell) for name, cell in row.items()} for _, row in records)
        while batch := list(islice(rows, _RECORDS_A_BATCH)):
            yield pa.Table.from_pylist(batch, records.schema)

    writers.WRITERS[".parquet"](path, records.schema, batches())


def _write_csv(path: Path, records: Records) -> None:
    def shown(cell: object) -> object:
        if not isinstance(cell, Number):
            return writers.defused(cell) if isinstance(cell, str) else cell
        if cell.value is None:
            return None
        return cell.text if _PADDED.fullmatch(cell.text) else f"{cell.value:.15g}"

    with path.open("w", encoding="utf-8", newline="") as file:
        writer, names = csv.writer(file), records.schema.names
        writer.writerow(map(shown, names))
        writer.writerows([shown(row.get(name)) for name in names] for _, row in records)


def _write_xlsx(path: Path, records: Records) -> None:
    book = _Book(path)
    for sheet, row in records:
        book.add(sheet, row)
    book.close(records)


class _Book:
    """A worksheet for each sheet that has records, and more where one is full."""

    def __init__(self, path: Path) -> None:
        self._book = xlsxwriter.Workbook(path, writers.WORKBOOK_OPTIONS)
        self._book.set_properties({"comments": f"Read by Tallyhand {version('tallyhand')}"})
        self._formats: dict[tuple[str, str], Format] = {}
        self._open: dict[Sheet, tuple[Worksheet, int]] = {}
        """Each with the number of its last row."""

    def add(self, sheet: Sheet, row: dict) -> None:
        if sheet not in self._open or self._open[sheet][1] + 1 == writers.SHEET_ROWS:
            self._begin(sheet)
        worksheet, line = self._open[sheet] = self._open[sheet][0], self._open[sheet][1] + 1
        looks = _looks(sheet, row)
        for column, name in enumerate(sheet.columns):
            cell, look = row.get(name), looks.get(name, "")
            if isinstance(cell, Number) and cell.value is not None:
                shape = "0" * len(cell.text) if _PADDED.fullmatch(cell.text) else "General"
                worksheet.write_number(line, column, cell.value, self._format(shape, look))
            elif isinstance(cell, int):
                worksheet.write_number(line, column, cell, self._format("General", look))
            elif cell:
                text = cell.text if isinstance(cell, Number) else cell
                writers.write_text(worksheet, line, column, text, self._format("@", look))
            elif look:
                worksheet.write_blank(line, column, None, self._format("General", look))

    def close(self, records: Records) -> None:
        for sheet in list(records.sheets.values())[-1:] * (not self._open):
            self._begin(sheet)
        for sheet in self._open:
            self._finish(sheet)
        writers.close_workbook(self._book)

    def _begin(self, sheet: Sheet) -> None:
        if sheet in self._open:
            self._finish(sheet)
        writers.check_width(len(sheet.columns))
        worksheet = self._book.add_worksheet(self._free_title(sheet.title))
        worksheet.freeze_panes(1, 0)
        bold = self._book.add_format({"num_format": "@", "bold": True})
        for column, name in enumerate(sheet.columns):
            width = max(len(name) + _FILTER_BUTTON, _WIDTHS.get(name, 0))
            worksheet.set_column(column, column, width)
            writers.write_text(worksheet, 0, column, name, bold)
        self._open[sheet] = worksheet, 0

    def _finish(self, sheet: Sheet) -> None:
        worksheet, last = self._open[sheet]
        worksheet.autofilter(0, 0, last, len(sheet.columns) - 1)

    def _free_title(self, title: str) -> str:
        title = " ".join(re.sub(r"[][:*?/\\\x00-\x1f]", " ", title).split())
        if len(title) > _LONGEST_TITLE:
            title = title[: _LONGEST_TITLE + 1].rsplit(", ", 1)[0]
        taken = {"", "history", *(each.name.lower() for each in self._book.worksheets())}
        endings = ("" if number == 1 else f" ({number})" for number in count(1))
        titles = (title[: _LONGEST_TITLE - len(end)].strip("' ") + end for end in endings)
        return next(each for each in titles if each.lower() not in taken)

    def _format(self, shape: str, look: str) -> Format:
        if (shape, look) not in self._formats:
            self._formats[shape, look] = self._book.add_format({"num_format": shape} | _LOOKS[look])
        return self._formats[shape, look]


def _looks(sheet: Sheet, row: dict) -> dict[str, str]:
    """By column, for the values that are not simply the machine's."""
    looks = {own.value: "person" for own in sheet.fields.values() if row.get(own.by) == "person"}
    statuses = {own.value: own.status for own in sheet.fields.values()}
    for value, status in (statuses | {"household": "household_status"}).items():
        if row.get(status) == FieldStatus.REVIEW:
            looks[value] = "guess"
    return looks | ({"line": "guess"} if row.get("line_from") == LineFrom.GUESS else {})


RECORD_WRITERS: dict[str, Callable[[Path, Records], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".parquet": _write_parquet,
}
