"""Tables of labels: Parquet that holds the images, or a CSV or XLSX that names them."""

import logging
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import (
    TABLE_ENDINGS,
    has_decimals,
    plain_name,
    read_table,
    warn_of_thousands,
    whole_number,
)

from .record import Labelled

FILE_COLUMNS = ("file", "filename", "image", "path", "id")
LABEL_COLUMNS = ("written", "text", "label", "digits")
_OTHER_COLUMNS = ("split", "group", "meaning", "field")
_MISSING = ("NA", "<NA>", "N/A", "n/a", "NaN", "nan", "NULL")  # as R, pandas and SQL write it
_SPLITS = ("train", "test", "val", "valid", "validation", "dev")
_ROWS_A_BATCH = 1024

_log = logging.getLogger("tallyhand")


def as_written(path: Path, by_line: Mapping[int, str]) -> list[str]:
    """One column's labels, less the `.0` that a program has added to whole numbers."""
    labels = list(by_line.values())
    said = [label for label in labels if len(label) > 1 or label.isdigit()]
    if 2 * sum(label[0].isdigit() for label in said) > len(said):  # among words, NA may be one
        for line in (line for line, label in by_line.items() if label in _MISSING):
            raise InputError(
                f"{path}, line {line}: {by_line[line]} may be a blank or an unknown number; "
                "leave a blank empty, and take an unknown one's row out"
            )
    wholes = [whole_number(label) for label in labels]
    changed = next((a for a, b in zip(labels, wholes, strict=True) if a != b), None)
    if changed is None:
        return wholes
    if has_decimals(labels):
        _log.warning("%s: %s is taken as written, since others have decimals", path, changed)
        return labels
    _log.warning("%s: %s and its like are taken as whole numbers", path, changed)
    return wholes


def plain_split(name: str) -> str:
    """`Train` is `train`."""
    return name.lower().rstrip(".")


def find_tables(folder: Path) -> list[Path]:
    """Those that may hold a folder's labels. Excel keeps a file `~$…` beside an open one."""
    found = sorted(p for p in folder.iterdir() if p.suffix.lower() in TABLE_ENDINGS)
    found = [p for p in found if not p.name.startswith((".", "~$"))]
    named = [p for p in found if p.stem.lower() == "labels"]
    return named or found


def find_table(folder: Path) -> Path:
    """The folder's one table of labels."""
    if len(found := find_tables(folder)) != 1:
        has = ", ".join(path.name for path in found) or "none"
        raise InputError(
            f"{folder}: needs one CSV or XLSX of labels, and has {has}; name the file itself"
        )
    return found[0]


def iter_table(path: Path) -> Iterator[Labelled]:
    """Of a CSV, TSV or XLSX. The pictures' names start from its folder."""
    rows = read_table(path, FILE_COLUMNS, LABEL_COLUMNS, optional=_OTHER_COLUMNS)
    for column in LABEL_COLUMNS:
        if rows and column in rows[0][1]:
            texts = as_written(path, {line: row[column] for line, row in rows})
            warn_of_thousands(path, texts)
            for (_, row), text in zip(rows, texts, strict=True):
                row[column] = text
    for split in {plain_split(row.get("split", "")) for _, row in rows} - {"", *_SPLITS}:
        _log.warning("%s: only the split 'train' is learnt from, and not %r", path, split)
    listing = cache(lambda folder: [(_plain(p.name), p) for p in folder.iterdir()])
    for line, row in rows:
        name = next(row[column] for column in FILE_COLUMNS if column in row)
        if not name:
            raise InputError(f"{path}, line {line}: names no picture")
        file = path.parent / name.replace("\\", "/")
        try:
            if not file.exists():  # as on Windows and macOS, where the table was made
                file = path.parent
                for step in name.replace("\\", "/").split("/"):
                    alike = [p for plain, p in listing(file) if plain == _plain(step)]
                    file = alike[0] if len(alike) == 1 else file / step
            encoded = file.read_bytes()
        except OSError as error:
            raise InputError(f"{path}, line {line}: {name!r}: {error.strerror}") from error
        yield _labelled(path, name, encoded, row)


def iter_parquet(path: Path) -> Iterator[Labelled]:
    """Of a table with the columns `image` and `written`, or another of `LABEL_COLUMNS`."""
    try:
        table = pq.ParquetFile(path)
        names = [plain_name(name) for name in table.schema_arrow.names]
        if "image" not in names or not set(LABEL_COLUMNS) & set(names):
            raise InputError(f"{path}: needs the columns image and {' or '.join(LABEL_COLUMNS)}")
        batches = (batch.rename_columns(names) for batch in table.iter_batches(_ROWS_A_BATCH))
        for number, row in enumerate((row for batch in batches for row in batch.to_pylist()), 1):
            name = str(row.get("id", f"row {number}"))
            yield _labelled(path, name, image_bytes(row["image"]), row)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: not a readable Parquet table: {error}") from error


def image_bytes(cell: object) -> bytes:
    """An `image` cell holds an encoded file, bare or as the `bytes` of a struct."""
    content = cell.get("bytes") if isinstance(cell, dict) else cell
    return content if isinstance(content, bytes) else b""


def _labelled(origin: Path, name: str, encoded: bytes, row: dict) -> Labelled:
    labels = [_text(row[column]) for column in LABEL_COLUMNS if row.get(column) is not None]
    if not labels:
        raise InputError(f"{origin}: image {name!r} has a null label")
    split, group, meaning, field = (_text(row.get(column)) for column in _OTHER_COLUMNS)
    label, kind = next(filter(None, labels), ""), "words" if meaning else None
    return Labelled(
        origin, name, encoded, label, plain_split(split) or "train", group, kind, meaning, field
    )


def _text(cell: object) -> str:
    """A column of floats cannot say that `33.0` was written so, and its NaN is an empty cell."""
    if isinstance(cell, float):
        return "" if cell != cell else whole_number(str(cell))
    return "" if cell is None else str(cell).strip()


def _plain(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
