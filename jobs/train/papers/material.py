"""What the papers' readers learn from: digits to make strings of, and the archives' own fields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from numpy.random import Generator

from tallyhand.jobs.train import Corpus, FieldSet, digit_bank, training_rows
from tallyhand.jobs.train.synthesis import (
    DigitBank,
    OwnedString,
    enlarged,
    form_string,
    linked_string,
    printed_string,
    touching_string,
)
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.segment import LETTERS

from .truth import OwnedLine

_COPIES = 10

_LENGTHS = (1, 2, 2, 2, 3, 3, 4)


@dataclass(frozen=True)
class Strings:
    """An endless supply of strings with known owners."""

    banks: Sequence[DigitBank]

    @property
    def are_letters(self) -> bool:
        """Whether the characters are capitals, and not digits."""
        return min(self.banks[0]).isalpha()

    def bank(self, rng: Generator) -> DigitBank:
        """One set's characters, drawn at random."""
        return self.banks[int(rng.integers(len(self.banks)))]

    def touching(self, rng: Generator, length: int | None = None) -> OwnedString:
        """A string whose characters all touch."""
        return touching_string(self.bank(rng), length or int(rng.choice(_LENGTHS)), rng)

    def any(self, rng: Generator) -> OwnedString:
        """A touching, printed or linked string, or a number as forms have them."""
        kind = rng.random() * (0.75 if self.are_letters else 1)
        if kind < (0.35 if self.are_letters else 0.6):
            return self.touching(rng)
        if kind < 0.75:
            make = printed_string if rng.random() < 0.6 else linked_string
            return make(self.bank(rng), int(rng.choice(_LENGTHS)), rng)
        return form_string(self.bank(rng) if rng.random() < 0.5 else None, rng)

    def lines(self, rng: Generator, count: int) -> Iterator[OwnedLine]:
        """The lines of `count` strings of any kind, less those that are not legible."""
        return filter(None, (OwnedLine.of_string(self.any(rng)) for _ in range(count)))


@dataclass(frozen=True)
class Material:
    """What is learnt from, and what is kept aside for constants and confidence."""

    strings: Strings
    fields: list[FieldSet]
    unseen_strings: Strings
    """Of digits that nothing learns from, where there are enough of those."""
    unseen_fields: list[list[tuple[Gray, str]]]

    @classmethod
    def of(cls, corpus: Corpus) -> Self:
        """Raises `InputError` where the corpus has no single digits."""
        banks = corpus.digit_banks or corpus.cut_banks
        if not banks:
            raise InputError(
                "the readers that cut learn from single digits: add a set whose labels are 0 to 9, "
                "or fields that hold at least 20 separate examples of each"
            )
        archives = {fields.name for fields in corpus.fields}
        digit_sets = (rows for name, rows in corpus.held_out.items() if name not in archives)
        unseen_banks = [bank for bank in map(digit_bank, digit_sets) if len(bank) == 10]
        unseen_fields = [corpus.held_out[name] for name in sorted(archives)]
        return cls(Strings(banks), corpus.fields, Strings(unseen_banks or banks), unseen_fields)


def letter_material(paths: Sequence[Path], rng: Generator) -> Material:
    """From tables of single capitals, with distorted copies since those are few."""
    kept, held = [], []
    for path in paths:
        rows = training_rows(path)
        for row in (*rows[0], *rows[1]):
            if len(row.label) != 1 or row.label not in LETTERS:
                raise InputError(
                    f"{row.origin}: the label {row.label!r} of {row.id!r} is not one capital"
                )
        kept += rows[0]
        held += rows[1]
    banks = (digit_bank((row.decode(), row.label) for row in rows) for rows in (kept, held or kept))
    known, unseen = (enlarged(bank, _COPIES * max(map(len, bank.values())), rng) for bank in banks)
    return Material(Strings([known]), [], Strings([unseen]), [])
