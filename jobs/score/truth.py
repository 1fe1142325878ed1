"""What the fields really say: a table by field, or a labelled Parquet table."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from tallyhand.jobs.labels import (
    FILE_COLUMNS,
    LABEL_COLUMNS,
    as_written,
    iter_labelled,
    plain_split,
)
from tallyhand.jobs.results import Key
from tallyhand.pipeline.base import InputError, characters_of, digits_of
from tallyhand.pipeline.files import read_table, whole_number

UNSCORED = "?"
MARK = "x"
"""Ink that is no number, in a field of numbers."""
VOID = "!"
"""No reading is right: the field is struck out, or holds two values."""

_SOURCE_COLUMNS = ("source", *FILE_COLUMNS)
_OTHER_COLUMNS = ("page", "field", "row", "split")


@dataclass(frozen=True)
class Truth:
    """Of one field."""

    written: str
    """As on the paper; empty for a blank; or UNSCORED, MARK or VOID."""
    meaning: str = ""
    is_spelt: bool = True
    """False where only the meaning was given, and stands for `written` too."""
    kind: str = "number"
    alphabet: str = "digits"
    split: str = field(default="", compare=False)
    line: int = field(default=0, compare=False)


def load_truth(path: Path, split: str | None = None, alphabet: str = "digits") -> dict[Key, Truth]:
    """By field, named as the file names it. `truth_for` also fits it to a result folder."""
    split = split and plain_split(split)
    if path.suffix.lower() in (".parquet", ".pq"):
        return {
            Key(row.id, 1, "value", None): Truth(row.label, row.meaning, alphabet=alphabet)
            for row in iter_labelled(path, split)
        }
    by_field: dict[str, list[tuple[Key, Truth]]] = defaultdict(list)
    for key, truth in _rows(path, alphabet):
        by_field[key.field].append((key, truth))
    known: dict[Key, Truth] = {}
    for rows in by_field.values():
        texts = as_written(path, {truth.line: truth.written for _, truth in rows})
        for (key, truth), written in zip(rows, texts, strict=True):
            if split in (None, truth.split):
                add_truth(known, key, replace(truth, written=written), path)
    return known


def add_truth(known: dict[Key, Truth], key: Key, truth: Truth, path: Path) -> None:
    """A field may be given twice, but not with two truths."""
    if (first := known.setdefault(key, truth)) != truth:
        raise InputError(
            f"{path}, line {truth.line}: this field already has another truth, on line {first.line}"
        )


def _rows(path: Path, alphabet: str) -> Iterator[tuple[Key, Truth]]:
    rows = read_table(path, _SOURCE_COLUMNS, (*LABEL_COLUMNS, "meaning"), optional=_OTHER_COLUMNS)
    for line, row in rows:
        where = f"{path}, line {line}"
        source = next(row[name] for name in _SOURCE_COLUMNS if name in row)
        if not source:
            raise InputError(f"{where}: source is empty; every row below the header names a scan")
        page, number = (_count(row.get(name, ""), f"{where}: {name}") for name in ("page", "row"))
        key = Key(source.replace("\\", "/"), page or 1, row.get("field") or "value", number)
        written, meaning = _written(row, where, alphabet), row.get("meaning", "")
        yield (
            key,
            Truth(
                written or meaning,
                meaning,
                is_spelt=bool(written) or not meaning,
                alphabet=alphabet,
                split=plain_split(row.get("split", "")),
                line=line,
            ),
        )


def _written(row: dict[str, str], where: str, alphabet: str) -> str:
    """Where `digits` is given it counts, and the text only adds its separators."""
    kept = characters_of if alphabet == "letters" else digits_of
    text = next((row[name] for name in LABEL_COLUMNS if name != "digits" and row.get(name)), "")
    digits = whole_number(row.get("digits", ""))
    if digits != kept(digits) and (digits := digits.lower()) not in (UNSCORED, MARK, VOID):
        raise InputError(
            f"{where}: digits is {row['digits']!r}; give digits alone, x, ?, ! or nothing, "
            "or head the column 'written'"
        )
    return text if not digits or kept(text) == digits else digits


def _count(text: str, where: str) -> int | None:
    if not text:
        return None
    # A column with gaps comes out of pandas as 1.0, 2.0 and so on.
    if not (match := re.fullmatch(r"0*([1-9][0-9]{0,8})([.,]0+)?", text)):
        raise InputError(f"{where} is {text!r}; give a whole number from 1")
    return int(match[1])
