"""The user's labelled digits: checked, and parted into training and validation."""

import hashlib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.kernels.base import Gray
from tallyhand.kernels.templates import find_mark
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.classify import DIGITS

_VALIDATION_SHARE = 0.1
_MOST_VALIDATION_PER_CLASS = 300


class Digit(Protocol):
    """An image with its label: at hand, or where a worker can fetch it."""

    @property
    def origin(self) -> Path | str:
        """For messages, as is `id`."""

    @property
    def id(self) -> str:
        """Within its origin."""

    @property
    def label(self) -> str:
        """From 0 to 9."""

    @property
    def group(self) -> str:
        """The page, book or writer; empty where unknown."""

    def decode(self) -> Gray:
        """The image."""


@dataclass(frozen=True)
class DigitSet:
    """All the digits of one job."""

    name: str
    """For messages."""
    rows: Sequence[Digit]
    """In an order given by their content, so that file names and row order do not matter."""
    fingerprint: str
    keeps_order: bool = False
    """Neighbouring rows lie in one file, so a block of them should stay neighbours."""


@dataclass(frozen=True)
class Split:
    """The digits that have ink, by what they are used for."""

    training: list[list[Digit]]
    """By class."""
    validation: list[Digit]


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


def find_blanks(rows: Sequence[Digit], first: int) -> list[int]:
    """Decode every image, and give the numbers, counted from `first`, of those without ink."""
    return [number for number, row in enumerate(rows, first) if find_mark(row.decode()).ink is None]


def split_digits(digits: DigitSet, blanks: Collection[int], per_class: int, seed: int) -> Split:
    """Keep a tenth of each class aside, by whole writers as far as the count allows."""
    rows, left_out = digits.rows, set(blanks)
    usable = [number for number in range(len(rows)) if number not in left_out]
    what = "images that can be used" if blanks else "images"
    check_classes(digits.name, [rows[number] for number in usable], per_class, what)
    usable.sort(key=lambda number: _draw(rows[number], seed))
    training, validation = [], []
    for digit in DIGITS:
        own = [number for number in usable if rows[number].label == digit]
        wanted = min(round(_VALIDATION_SHARE * len(own)), _MOST_VALIDATION_PER_CLASS)
        aside = min(wanted, len(own) - per_class)
        validation += own[:aside]
        kept = sorted(own[aside:]) if digits.keeps_order else own[aside:]
        training.append([rows[number] for number in kept])
    return Split(training, [rows[number] for number in sorted(validation)])


def check_classes(name: str, rows: Sequence[Digit], per_class: int, what: str) -> None:
    """Raises `InputError` unless every digit has `per_class` rows. `what` names those."""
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


def _draw(row: Digit, seed: int) -> bytes:
    content = row.encoded if isinstance(row, Labelled) else row.id.encode()
    return hashlib.sha256(b"%d\0" % seed + (row.group.encode() or content)).digest()
