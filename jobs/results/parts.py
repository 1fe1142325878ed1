"""A part's tables, to and from Parquet."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tallyhand.pipeline.base import InputError

from .folder import ResultFolder
from .schema import SCHEMAS

ROWS_A_GROUP = 8192  # few enough that the review page can fetch one sheet's at once


def encode(table: pa.Table) -> bytes:
    """As a Parquet file."""
    pq.write_table(table, sink := pa.BufferOutputStream(), ROWS_A_GROUP, compression="zstd")
    return sink.getvalue().to_pybytes()


def stage(folder: ResultFolder, part: str, tables: Mapping[str, pa.Table]) -> int:
    """Write a part for its run to publish. Returns its size in bytes."""
    size = 0
    for table, rows in tables.items():
        folder.stage(part, table, data := encode(rows))
        size += len(data)
    return size


@contextmanager
def opened(
    folder: ResultFolder, table: str, part: str, data: bytes | None = None
) -> Iterator[pq.ParquetFile]:
    """One table of a part, from `data` if that has been fetched. Damage is an `InputError`."""
    data = folder.read(table, f"{part}.parquet") if data is None else data
    try:
        yield pq.ParquetFile(pa.BufferReader(data))
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{folder.place}/{table}/{part}.parquet: cannot be read ({error}); to have its pages "
            f"read again, delete pages/{part}.parquet"
        ) from error


def read_part(
    folder: ResultFolder, table: str, part: str, columns: Sequence[str] | None = None
) -> pa.Table:
    """One table of a part, in the present format, with any rows that have been replaced."""
    with opened(folder, table, part) as file:
        return current_format(file, table, columns)


def current_format(file: pq.ParquetFile, table: str, columns: Sequence[str] | None) -> pa.Table:
    """A column that an earlier format lacks is null, but a page then had one `form`."""
    schema, present = SCHEMAS[table], set(file.schema_arrow.names)
    fields = [schema.field(name) for name in columns or schema.names]
    rows = file.read([f.name for f in fields if f.name in present], use_threads=False)
    arrays = [
        rows[f.name] if f.name in present else pa.repeat(_lacking(f), file.metadata.num_rows)
        for f in fields
    ]
    return pa.table(arrays, pa.schema(fields, schema.metadata))


def _lacking(column: pa.Field) -> pa.Scalar:
    return pa.scalar(1 if column.name == "form" else None, column.type)


def page_keys(rows: pa.Table) -> pa.ChunkedArray:
    """Source and page as one value."""
    source, page = (rows[name].cast(pa.string()) for name in ("source", "page"))
    return pc.binary_join_element_wise(source, page, "\0")


def file_keys(pages: pa.Table) -> pa.ChunkedArray:
    """As `page_keys`, but the same for all the forms on a page."""
    source = pages["source"].cast(pa.string())
    bare = pc.replace_substring_regex(source, r"#\d+$", "")
    files = pc.if_else(pc.greater(pages["form"], 1), bare, source)
    return page_keys(pa.table({"source": files, "page": pages["page"]}))


def with_column(table: pa.Table, name: str, values: pa.Array) -> pa.Table:
    """With other values in one column, cast to its type."""
    field = table.schema.field(name)
    return table.set_column(table.schema.get_field_index(name), field, values.cast(field.type))
