"""What the fields really say: a CSV by field, or a labelled Parquet table."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from tallyhand.jobs.labels import iter_labelled
from tallyhand.jobs.results import Key
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import read_table

UNSCORED = "?"
MARK = "x"


def load_truth(path: Path, split: str | None, kept: Callable[[str], str]) -> dict[Key, str]:
    """The `kept` characters by field; empty for a blank, MARK for other ink, or UNSCORED."""
    if path.suffix.lower() in (".parquet", ".pq"):
        return {
            Key(row.id, 1, "value", None): kept(row.label) or MARK * bool(row.label)
            for row in iter_labelled(path, split)
        }
    truth: dict[Key, str] = {}
    for line, key, digits in _csv_rows(path, split, kept):
        if truth.setdefault(key, digits) != digits:
            raise InputError(f"{path}, line {line}: this field already has another truth")
    return truth


def _csv_rows(
    path: Path, split: str | None, kept: Callable[[str], str]
) -> Iterator[tuple[int, Key, str]]:
    for line, row in read_table(path, ["source"], ["digits"]):
        if split is not None and row.get("split", "").lower() != split:
            continue
        where, digits = f"{path}, line {line}", kept(row["digits"])
        digits = digits if digits == row["digits"] else row["digits"].lower()
        if not row["source"]:
            raise InputError(f"{where}: source is empty")
        if digits != kept(digits) and digits not in (UNSCORED, MARK):
            raise InputError(f"{where}: digits is {digits!r}; give digits alone, x, ? or nothing")
        page, number = (_count(row.get(name, ""), f"{where}: {name}") for name in ("page", "row"))
        source = row["source"].replace("\\", "/")
        yield line, Key(source, page or 1, row.get("field") or "value", number), digits


def _count(text: str, where: str) -> int | None:
    if not text:
        return None
    # A column with gaps comes out of pandas as 1.0, 2.0 and so on.
    if not (match := re.fullmatch(r"0*([1-9][0-9]*)([.,]0+)?", text)):
        raise InputError(f"{where} is {text!r}; give a whole number from 1")
    return int(match[1])
