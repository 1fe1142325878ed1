"""What the parts learn from: digits to make strings of, and the archives' own fields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from numpy.random import Generator

from tallyhand.jobs.synthesis._compose import DigitBank
from tallyhand.jobs.synthesis._owned import (
    OwnedString,
    form_string,
    linked_string,
    printed_string,
    touching_string,
)
from tallyhand.jobs.training._corpus import Corpus, FieldSet, digit_bank
from tallyhand.jobs.training.parts._truth import OwnedLine
from tallyhand.kernels._types import Gray
from tallyhand.pipeline._errors import InputError

_LENGTHS = (1, 2, 2, 2, 3, 3, 4)


@dataclass(frozen=True)
class Strings:
    """An endless supply of strings with known owners."""

    banks: Sequence[DigitBank]

    @property
    def are_letters(self) -> bool:
        return min(self.banks[0]).isalpha()

    def bank(self, rng: Generator) -> DigitBank:
        return self.banks[int(rng.integers(len(self.banks)))]

    def touching(self, rng: Generator, length: int | None = None) -> OwnedString:
        return touching_string(self.bank(rng), length or int(rng.choice(_LENGTHS)), rng)

    def any(self, rng: Generator) -> OwnedString:
        kind = rng.random() * (0.75 if self.are_letters else 1)
        if kind < (0.35 if self.are_letters else 0.6):
            return self.touching(rng)
        if kind < 0.75:
            make = printed_string if rng.random() < 0.6 else linked_string
            return make(self.bank(rng), int(rng.choice(_LENGTHS)), rng)
        return form_string(self.bank(rng) if rng.random() < 0.5 else None, rng)

    def lines(self, rng: Generator, count: int) -> Iterator[OwnedLine]:
        return filter(None, (OwnedLine.of_string(self.any(rng)) for _ in range(count)))


@dataclass(frozen=True)
class Material:
    strings: Strings
    fields: list[FieldSet]
    unseen_strings: Strings
    """Of digits that nothing learns from, where there are enough of those."""
    unseen_fields: list[list[tuple[Gray, str]]]

    @classmethod
    def of(cls, corpus: Corpus) -> Self:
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
