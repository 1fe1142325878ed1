"""Labelled images: a Parquet table, or a folder of pictures with a CSV of labels."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError
from tallyhand.pipeline.files import read_table
from tallyhand.pipeline.images import decode_image

_FILE_COLUMNS = ("file", "filename", "image", "path", "id")
_LABEL_COLUMNS = ("written", "text", "label", "digits")


@dataclass(frozen=True)
class Labelled:
    origin: Path
    """The table or the CSV, for messages."""
    id: str
    encoded: bytes
    label: str
    """As written; empty for a blank field."""
    split: str
    """`train` where the table has no such column."""
    group: str
    """The page, book or writer; empty where unknown."""

    def decode(self) -> Gray:
        try:
            return decode_image(self.encoded)
        except DecodeError as error:
            raise InputError(f"{self.origin}: image {self.id!r}: {error}") from error


def iter_labelled(path: str | Path, split: str | None = None) -> Iterator[Labelled]:
    """The rows of one `split`, or all rows, in the order of the file."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if path.is_dir():
        rows = _iter_csv(find_csv(path))
    else:
        rows = _iter_csv(path) if path.suffix.lower() in (".csv", ".tsv") else _iter_parquet(path)
    return (row for row in rows if split is None or row.split == split)


def _iter_parquet(path: Path) -> Iterator[Labelled]:
    try:
        table = pq.ParquetFile(path)
        names = table.schema_arrow.names
        if "image" not in names or not set(_LABEL_COLUMNS) & set(names):
            raise InputError(f"{path}: needs the columns image and {' or '.join(_LABEL_COLUMNS)}")
        rows = (row for batch in table.iter_batches(1024) for row in batch.to_pylist())
        for number, row in enumerate(rows, 1):
            name = str(row.get("id", f"row {number}"))
            yield _labelled(path, name, image_bytes(row["image"]), row)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not a readable Parquet table: {error}") from error


def image_bytes(cell: object) -> bytes:
    """An `image` cell holds an encoded file, bare or as the `bytes` of a struct."""
    content = cell.get("bytes") if isinstance(cell, dict) else cell
    return content if isinstance(content, bytes) else b""


def find_csv(folder: Path) -> Path:
    found = [p for p in folder.iterdir() if p.suffix.lower() == ".csv" and p.name[0] != "."]
    found = [p for p in found if p.name.lower() == "labels.csv"] or found
    if len(found) != 1:
        raise InputError(f"{folder}: needs one CSV of labels, or a labels.csv; has {len(found)}")
    return found[0]


def _iter_csv(path: Path) -> Iterator[Labelled]:
    for line, row in read_table(path, _FILE_COLUMNS, _LABEL_COLUMNS):
        name = next(row[column] for column in _FILE_COLUMNS if column in row)
        try:
            encoded = (path.parent / name.replace("\\", "/")).read_bytes()
        except OSError as error:
            raise InputError(f"{path}, line {line}: {name!r}: {error.strerror}") from error
        yield _labelled(path, name, encoded, row)


def _labelled(origin: Path, name: str, encoded: bytes, row: dict) -> Labelled:
    labels = [str(row[column]).strip() for column in _LABEL_COLUMNS if row.get(column) is not None]
    if not labels:
        raise InputError(f"{origin}: image {name!r} has a null label")
    split = str(row.get("split") or "train").lower()
    group = "" if row.get("group") is None else str(row["group"])
    return Labelled(origin, name, encoded, next(filter(None, labels), ""), split, group)
