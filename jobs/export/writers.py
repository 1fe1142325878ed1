"""Batches into one file. In a spreadsheet, text stays text."""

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
_SHEET_COLUMNS = 16_384
_FORMULA = r"^(\s*[=+@-]|[\t\r])"
_NEGATIVE_NUMBER = r"^-[0-9]+([.,][0-9]+)?$"


def _write_parquet(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    with path.open("wb") as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_table(batch)


def _write_csv(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    names = _defused(pa.array(schema.names)).to_pylist()
    safe = pa.schema(field.with_name(name) for field, name in zip(schema, names, strict=True))
    with path.open("wb") as file, pyarrow.csv.CSVWriter(file, safe) as writer:
        for batch in batches:
            writer.write_table(pa.table([_defused(column) for column in batch.columns], safe))


def _defused(column: pa.Array) -> pa.Array:
    """An apostrophe before what a spreadsheet would run."""
    if column.type != pa.string():
        return column
    is_formula, is_number = (
        pc.match_substring_regex(column, p) for p in (_FORMULA, _NEGATIVE_NUMBER)
    )
    quoted = pc.binary_join_element_wise("'", column, "")
    return pc.if_else(pc.and_not(is_formula, is_number), quoted, column)


def _write_xlsx(path: Path, schema: pa.Schema, batches: Iterable[pa.Table]) -> None:
    names = schema.names
    if len(names) > _SHEET_COLUMNS:
        raise InputError(f"{len(names):,} columns are more than Excel holds; export to Parquet")
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
    plain, bold, doubted = (
        book.add_format({"num_format": "@", **look})
        for look in ({}, {"bold": True}, {"bg_color": "#FFE2B8", "italic": True})
    )
    status_of = {name: "status" if name == "text" else f"{name}_status" for name in names}

    def new_sheet() -> Worksheet:
        sheet = book.add_worksheet(f"Readings {len(book.worksheets()) + 1}")
        sheet.freeze_panes(1, 0)
        for column, name in enumerate(names):
            sheet.set_column(column, column, 30 if name in ("source", "reason") else len(name) + 4)
            _write_text(sheet, 0, column, name, bold)
        return sheet

    sheet, line = new_sheet(), 1
    for row in (row for batch in batches for row in batch.to_pylist()):
        if line == SHEET_ROWS:
            sheet, line = new_sheet(), 1
        for column, (name, cell) in enumerate(row.items()):
            if isinstance(cell, str) and cell:
                is_doubted = row.get(status_of[name]) == FieldStatus.REVIEW
                _write_text(sheet, line, column, cell, doubted if is_doubted else plain)
            elif isinstance(cell, int | float):
                sheet.write_number(line, column, cell)
        line += 1
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _write_text(sheet: Worksheet, line: int, column: int, text: str, look: object) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):  # the library would take it for markup
        sheet.write_rich_string(line, column, text[:1], text[1:2], text[2:], look)
    else:
        sheet.write_string(line, column, text, look)


WRITERS: dict[str, Callable[[Path, pa.Schema, Iterable[pa.Table]], None]] = {
    ".csv": _write_csv,
    ".xlsx": _write_xlsx,
    ".parquet": _write_parquet,
}
