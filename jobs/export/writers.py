"""Batches into one file. In a spreadsheet, text stays text."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.worksheet import Worksheet

from tallyhand.pipeline.base import FieldStatus, InputError

SHEET_ROWS = 1_048_576
WORKBOOK_OPTIONS = {"constant_memory": True, "use_zip64": True}
DOUBTED = {"bg_color": "#FFE2B8", "italic": True}
_SHEET_COLUMNS = 16_384
_FORMULA = r"^(\s*[=+@-]|[\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+([.,][0-9]+)?$"


def _write_parquet(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    with path.open("wb") as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_table(batch)


def _write_csv(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    names = [defused(name) for name in schema.names]
    safe = pa.schema(field.with_name(name) for field, name in zip(schema, names, strict=True))
    with path.open("wb") as file, pyarrow.csv.CSVWriter(file, safe) as writer:
        for batch in batches:
            writer.write_table(pa.table([_all_defused(column) for column in batch.columns], safe))


def defused(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run."""
    return "'" + text if re.match(_FORMULA, text) and not re.match(_NEGATIVE_NUMBER, text) else text


def _all_defused(column: pa.Array) -> pa.Array:
    if column.type != pa.string():
        return column
    is_formula, is_number = (
        pc.match_substring_regex(column, p) for p in (_FORMULA, _NEGATIVE_NUMBER)
    )
    quoted = pc.binary_join_element_wise("'", column, "")
    return pc.if_else(pc.and_not(is_formula, is_number), quoted, column)


def _write_xlsx(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    names = schema.names
    check_width(len(names))
    book = xlsxwriter.Workbook(path, WORKBOOK_OPTIONS)
    plain, bold, doubted = (
        book.add_format({"num_format": "@", **look}) for look in ({}, {"bold": True}, DOUBTED)
    )
    status_of = {name: "status" if name == "text" else f"{name}_status" for name in names}

    def new_sheet() -> Worksheet:
        sheet = book.add_worksheet(f"Readings {len(book.worksheets()) + 1}")
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(names):
            sheet.set_column(column, column, 30 if name in ("source", "reason") else len(name) + 4)
            write_text(sheet, 0, column, name, bold)
        return sheet

    sheet, line = new_sheet(), 1
    for row in (row for batch in batches for row in batch.to_pylist()):
        if line == SHEET_ROWS:
            sheet, line = new_sheet(), 1
        for column, (name, cell) in enumerate(row.items()):
            if isinstance(cell, str) and cell:
                is_doubted = row.get(status_of[name]) == FieldStatus.REVIEW
                write_text(sheet, line, column, cell, doubted if is_doubted else plain)
            elif isinstance(cell, int | float):
                sheet.write_number(line, column, cell)
        line += 1
    close_workbook(book)


def check_width(columns: int) -> None:
    """Refuse a table that no worksheet holds."""
    if columns > _SHEET_COLUMNS:
        raise InputError(f"{columns:,} columns are more than Excel holds; export to Parquet")


def close_workbook(book: xlsxwriter.Workbook) -> None:
    """Write it out. A fault of the disk is raised as itself."""
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def write_text(sheet: Worksheet, line: int, column: int, text: str, look: object) -> None:
    """As text, whatever it looks like."""
    if text.startswith("<r>") and text.endswith("</r>"):  # the library would take it for markup
        sheet.write_rich_string(line, column, text[:1], text[1:2], text[2:], look)
    else:
        sheet.write_string(line, column, text, look)


WRITERS: dict[str, Callable[[Path, pa.Schema, Iterable[pa.Table]], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".parquet": _write_parquet,
}
