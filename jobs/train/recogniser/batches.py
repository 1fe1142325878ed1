"""The recogniser's stream of examples. Batch n depends only on the seed, so a run can resume."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train import Batches, Corpus, FieldSet, Mix, varied, varied_view
from tallyhand.jobs.train.synthesis import (
    FieldSynthesiser,
    cramped_number,
    in_cell,
    struck_through,
    travelled_hand,
)
from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import FieldInk, find_ink
from tallyhand.pipeline.readers.recogniser import (
    RECOGNISER_HEIGHT,
    STRUCK,
    WORD_STRETCH,
    word_window,
)

from .corpus import WordCorpus
from .made import Scribe, cropped, lifted

Example = tuple[Gray, str]
_LIFTED_SHARE = 0.3  # of loose words, shown in a ruled cell
_FAINT_SHARE, _IN_CELL_SHARE = 0.12, 0.6  # of marks
_NUMBERS = Mix(
    real=0.52, drawn=0.22, composed=0.08, recomposed=0.08, touching=0.05, boxed=0.05, size=700
)
# How far a view is varied: made fields have been through much already.
_REAL_AMOUNT, _MADE_WORD_AMOUNT, _MADE_NUMBER_AMOUNT = 0.9, 0.5, 0.6
_WIDEST_LETTER = 60  # pixels; narrower writing goes into the cells of numbers


@dataclass(frozen=True)
class RecogniserMix:
    """Examples of each kind in a batch. A kind that the corpus cannot supply drops out."""

    numbers: Mix = _NUMBERS
    """Of the small network's kinds, real and made."""
    marks: int = 210
    """Dittos, signs, spoilt and typed numbers, and empty cells."""
    cramped: int = 190
    cells: int = 220
    loose: int = 290
    made_words: int = 390
    struck: int = 0
    """Copies of the `numbers`, with strokes drawn through them."""


class RecogniserBatches:
    """Shuffled views with their texts, by number."""

    def __init__(
        self, numbers: Corpus, words: WordCorpus, scribe: Scribe, mix: RecogniserMix, seed: int
    ) -> None:
        self._words, self._scribe, self._mix, self._seed = words, scribe, mix, seed
        shares = replace(mix.numbers, height=RECOGNISER_HEIGHT, writer=travelled_hand)
        self._numbers = Batches(numbers, shares, seed)
        self._blanks, self._banks = numbers.blank_cells, numbers.digit_banks + numbers.cut_banks
        self._synthesiser = FieldSynthesiser(numbers.blank_cells, writer=travelled_hand)
        self._chances = {id(each): each.chances(True) for each in (*words.cells, *words.loose)}

    def __getitem__(self, number: int) -> list[Example]:
        rng, mix = np.random.default_rng([self._seed, number, 1]), self._mix
        words = [self._scribe.word(rng) for _ in range(mix.made_words)]
        marks = [self._scribe.number(rng) for _ in range(mix.marks)]
        neighbours = [ink for ink, _ in (*words, *marks)]
        real = list(self._drawn(self._words.cells, mix.cells, rng))
        for ink, text in self._drawn(self._words.loose, mix.loose, rng):
            if neighbours and rng.random() < _LIFTED_SHARE:
                words.append((lifted(ink, rng), text))
            else:
                real.append((ink, text))
        examples = self._numbers[number]
        plain = [view for view, text in examples if text.isdecimal()][: mix.struck]
        struck = (struck_through(view, rng) for view in plain)
        examples += [(view, STRUCK) for view in struck if view is not None]
        examples += [(_word_view(ink, rng, _REAL_AMOUNT), text) for ink, text in real]
        for line, text in words:
            blanks = self._words.blank_cells if line.shape[1] > _WIDEST_LETTER else self._blanks
            examples.append(
                (
                    _word_view(
                        find_ink(in_cell(line, neighbours, blanks, rng)), rng, _MADE_WORD_AMOUNT
                    ),
                    text,
                )
            )
        for line, text in marks:
            if rng.random() < _IN_CELL_SHARE:
                image = in_cell(line, neighbours, self._blanks, rng, rng.random() < _FAINT_SHARE)
            else:
                image = self._synthesiser.on_paper(cropped(line), travelled_hand(rng), rng)
            examples.append((_number_view(image, rng), text))
        cramped = [cramped_number(self._banks, rng) for _ in range(mix.cramped)]
        for line, text in cramped:
            image = in_cell(line, [ink for ink, _ in cramped], self._blanks, rng)
            examples.append((_number_view(image, rng), text))
        return [examples[i] for i in rng.permutation(len(examples))]

    def _drawn(
        self, sets: Sequence[FieldSet], count: int, rng: Generator
    ) -> Iterator[tuple[FieldInk, str]]:
        if not sets:
            return
        # A large set has few hands for its size.
        weights = np.array([len(each.texts) ** 0.6 for each in sets])
        for each, share in zip(sets, rng.multinomial(count, weights / weights.sum()), strict=True):
            for index in rng.choice(len(each.texts), share, p=self._chances[id(each)]):
                yield each.inks[index], each.texts[index]


def _word_view(ink: FieldInk, rng: Generator, amount: float) -> Gray:
    window = word_window(ink, np.exp(rng.normal(0, 0.07)))
    return varied(ink, window, WORD_STRETCH, rng, amount, RECOGNISER_HEIGHT)


def _number_view(image: Gray, rng: Generator) -> Gray:
    return varied_view(find_ink(image), rng, _MADE_NUMBER_AMOUNT, RECOGNISER_HEIGHT)
