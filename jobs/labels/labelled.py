"""Labelled images, from whichever kind of file or folder a user names."""

from collections.abc import Iterator
from pathlib import Path

from tallyhand.pipeline.base import InputError

from .record import Labelled
from .tables import find_table, find_tables, iter_parquet, iter_table
from .transcribed import holds_transcriptions, iter_transcribed


def iter_labelled(
    path: str | Path, split: str | None = None, *, words: bool = False, scans: Path | None = None
) -> Iterator[Labelled]:
    """The rows of one `split`, or all rows, in the order of the file.

    Of ALTO and PAGE XML, only the numbers are given unless `words` is set, and `scans` is a
    folder to look for their pictures in.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if is_transcription(path):
        rows = iter_transcribed(path, words, scans)
    elif path.is_dir():
        rows = iter_table(find_table(path))
    else:
        rows = iter_parquet(path) if is_parquet(path) else iter_table(path)
    return (row for row in rows if split is None or row.split == split)


def is_transcription(path: Path) -> bool:
    """Whether it is ALTO or PAGE XML: a file, a ZIP, or a folder with no table of labels."""
    return not (path.is_dir() and find_tables(path)) and holds_transcriptions(path)


def is_parquet(path: Path) -> bool:
    """By its ending, or else by its content."""
    if path.suffix.lower() in (".parquet", ".pq"):
        return True
    try:
        with path.open("rb") as file:
            return file.read(4) == b"PAR1"
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
