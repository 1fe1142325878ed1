"""The user's labelled digits: checked, and parted into training and validation."""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.kernels.templates import find_mark
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.classify import DIGITS

_VALIDATION_SHARE = 0.1
_MOST_VALIDATION_PER_CLASS = 300


@dataclass(frozen=True)
class DigitSet:
    name: str
    """For messages."""
    rows: list[Labelled]
    """In an order given by their content, so that file names and row order do not matter."""
    fingerprint: str


@dataclass(frozen=True)
class Split:
    training: list[list[Labelled]]
    """By class."""
    validation: list[Labelled]


def load_digits(paths: Sequence[str | Path]) -> DigitSet:
    """The `train` rows of all the tables."""
    if not paths:
        raise InputError("give at least one table of digits")
    rows = []
    for path in paths:
        found = list(iter_labelled(path, "train"))
        if not found:
            raise InputError(f"{path}: has no rows, or none whose split is 'train'")
        rows += found
    for row in rows:
        if len(row.label) != 1 or row.label not in DIGITS:
            raise InputError(
                f"{row.origin}: image {row.id!r} has the label {row.label!r}, "
                "which is not one digit from 0 to 9"
            )
    keyed = sorted((_content_hash(row), index) for index, row in enumerate(rows))
    fingerprint = hashlib.sha256(b"".join(key for key, _ in keyed)).hexdigest()[:16]
    return DigitSet(", ".join(map(str, paths)), [rows[index] for _, index in keyed], fingerprint)


def find_blanks(rows: Sequence[Labelled], first: int) -> list[int]:
    """Decode every image, and give the numbers, counted from `first`, of those without ink."""
    return [number for number, row in enumerate(rows, first) if find_mark(row.decode()).ink is None]


def split_digits(digits: DigitSet, blanks: Collection[int], per_class: int, seed: int) -> Split:
    """Keep a tenth of each class aside, by whole writers as far as the count allows."""
    left_out = set(blanks)
    usable = [row for number, row in enumerate(digits.rows) if number not in left_out]
    check_classes(digits.name, usable, per_class, "images with ink" if blanks else "images")
    usable.sort(key=lambda row: _draw(row, seed))
    training, validation = [], []
    for digit in DIGITS:
        rows = [row for row in usable if row.label == digit]
        wanted = min(round(_VALIDATION_SHARE * len(rows)), _MOST_VALIDATION_PER_CLASS)
        aside = min(wanted, len(rows) - per_class)
        validation += rows[:aside]
        training.append(rows[aside:])
    return Split(training, sorted(validation, key=_content_hash))


def check_classes(name: str, rows: Sequence[Labelled], per_class: int, what: str) -> None:
    counts = Counter(row.label for row in rows)
    if missing := [digit for digit in DIGITS if not counts[digit]]:
        raise InputError(f"{name}: no {what} of the digit {', '.join(missing)}; all ten are needed")
    digit = min(DIGITS, key=counts.__getitem__)
    if counts[digit] < per_class:
        raise InputError(
            f"{name}: the digit {digit} has {counts[digit]} {what}, fewer than the {per_class} "
            "templates asked for; lower --per-class or add images"
        )


def _content_hash(row: Labelled) -> bytes:
    return hashlib.sha256(f"{row.label}{row.group}\0".encode() + row.encoded).digest()


def _draw(row: Labelled, seed: int) -> bytes:
    return hashlib.sha256(b"%d\0" % seed + (row.group.encode() or row.encoded)).digest()
