"""The stream of training examples. Batch n depends only on the seed, so a run can resume."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train.synthesis import FieldSynthesiser, Hand
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import VIEW_HEIGHT, FieldInk, find_ink

from .augment import varied_view
from .corpus import Corpus

BATCH_SIZE = 2000
_VIEWS_OF_MADE_FIELD = 2  # making a field costs a good part of learning from it


@dataclass(frozen=True)
class Mix:
    """The share of each kind of example. A kind that the corpus cannot supply drops out."""

    real: float = 0.36
    drawn: float = 0.25
    composed: float = 0.14
    recomposed: float = 0.13
    """Strings of digits cut from the archives' own fields."""
    touching: float = 0.08
    boxed: float = 0.04
    damaged: bool = True
    balanced: bool = True
    size: int = BATCH_SIZE
    height: int = VIEW_HEIGHT
    writer: Callable[[Generator], Hand] = Hand.random


class Stream(Protocol):
    """Training examples, each a view and its text."""

    def __getitem__(self, number: int) -> list[tuple[Gray, str]]:
        """The batch of that number."""


class Batches:
    """The small network's stream."""

    def __init__(self, corpus: Corpus, mix: Mix, seed: int) -> None:
        self._corpus, self._mix, self._seed = corpus, mix, seed
        self._synthesiser = FieldSynthesiser(corpus.blank_cells, mix.damaged, mix.writer)
        self._chances = [fields.chances(mix.balanced) for fields in corpus.fields]
        shares = {
            "real": mix.real * bool(corpus.fields),
            "drawn": mix.drawn,
            "composed": mix.composed * bool(corpus.digit_banks),
            "recomposed": mix.recomposed * bool(corpus.cut_banks),
            "touching": mix.touching * bool(corpus.digit_banks),
            "boxed": mix.boxed,
        }
        total = sum(shares.values())
        self._counts = {kind: round(mix.size * share / total) for kind, share in shares.items()}

    def __getitem__(self, number: int) -> list[tuple[Gray, str]]:
        rng = np.random.default_rng([self._seed, number])
        amount = 1.0 if self._mix.damaged else 0.0
        height = self._mix.height
        examples = [(varied_view(ink, rng, amount, height), text) for ink, text in self._real(rng)]
        for image, text in self._made(rng):
            ink = find_ink(image)
            for _ in range(_VIEWS_OF_MADE_FIELD):
                examples.append((varied_view(ink, rng, 0.7 * amount, height), text))
        return [examples[i] for i in rng.permutation(len(examples))]

    def _real(self, rng: Generator) -> Iterator[tuple[FieldInk, str]]:
        # A set counts for the variety of its values, not its rows: 14,000 years hold 58 values.
        sets = self._corpus.fields
        if not sets:
            return
        weights = np.array([self._worth(fields.texts) for fields in sets])
        counts = rng.multinomial(self._counts["real"], weights / weights.sum())
        for fields, chances, count in zip(sets, self._chances, counts, strict=True):
            for index in rng.choice(len(chances), count, p=chances):
                yield fields.inks[index], fields.texts[index]

    def _worth(self, texts: list[str]) -> float:
        return len(texts) ** 0.4 * len(set(texts)) ** 0.2 if self._mix.balanced else len(texts)

    def _made(self, rng: Generator) -> Iterator[tuple[Gray, str]]:
        make, corpus = self._synthesiser, self._corpus
        for _ in range(self._counts["drawn"] // _VIEWS_OF_MADE_FIELD):
            yield make.drawn(rng)
        for number in range(self._counts["boxed"] // _VIEWS_OF_MADE_FIELD):
            banks = corpus.digit_banks
            yield make.boxed(banks[number % len(banks)] if banks else None, rng)
        for kind, banks, method in (
            ("composed", corpus.digit_banks, make.composed),
            ("recomposed", corpus.cut_banks, make.composed),
            ("touching", corpus.digit_banks, make.touching),
        ):
            for _ in range(self._counts[kind] // _VIEWS_OF_MADE_FIELD):
                yield method(banks[rng.integers(len(banks))], rng)
