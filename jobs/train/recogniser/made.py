"""The recogniser's made examples, beyond those that the small network learns from."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train import synthesis
from tallyhand.jobs.train.synthesis import (
    LINE_HEIGHT,
    EntryWriter,
    crop_close,
    cursive,
    on_the_line,
    side_by_side,
    travelled_hand,
    typeset,
)
from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import ink_gain
from tallyhand.pipeline.fields import FieldInk
from tallyhand.pipeline.readers.recogniser import DITTO, TICK, plain

from .columns import shipped_vocabularies

Writing = tuple[Gray, str]
"""Ink on the line, and its label."""
_DITTO_WORDS = ("do", "do", "Do", "id", "id", "Id", "ditto", "idem")
_MONEY = str.maketrans("£€", "$$")  # the recogniser has one label for all
_BODY_HEIGHT = 15  # pixels, of the middle 70% of a word's ink


@dataclass(frozen=True)
class Scribe:
    """Writes by pen, or in one of the fonts."""

    entries: EntryWriter
    fonts: Sequence[Path]

    def word(self, rng: Generator) -> Writing:
        """What a cell of words may hold."""
        hand, kind = travelled_hand(rng), rng.random()
        if kind < 0.03:
            return _nothing(rng), ""
        if kind < 0.06:
            marks = [synthesis.ditto(hand, rng) for _ in range(rng.choice((1, 1, 2)))]
            ink = side_by_side([_nothing(rng), *marks, _nothing(rng)], rng.uniform(8, 30))
            return ink, " ".join(DITTO * len(marks))
        text = plain(self.entries.text(rng))
        ink = self._written(text + "." * (rng.random() < 0.15), rng)
        if kind < 0.13 and len(text) > 3:  # for the surname above
            long = rng.random() < 0.65
            mark = (
                synthesis.dash(hand, rng.uniform(8, 30), rng)
                if long
                else synthesis.ditto(hand, rng)
            )
            return side_by_side([mark, ink], rng.uniform(5, 40)), f"{DITTO} {text}"
        if kind < 0.16 and len(text) > 1:  # the same, where the surname comes last
            ink = side_by_side([ink, synthesis.ditto(hand, rng)], rng.uniform(10, 50))
            return ink, f"{text} {DITTO}"
        if kind < 0.2 and len(text) > 1:  # a clerk's tick is no part of the entry
            ink = side_by_side([ink, synthesis.tick(hand, rng)], rng.uniform(20, 60))
        return ink, text

    def number(self, rng: Generator) -> Writing:
        """What a cell of numbers may hold."""
        hand, kind = travelled_hand(rng), rng.random()
        if kind < 0.13:
            return _nothing(rng), ""
        if kind < 0.23:
            return synthesis.ditto(hand, rng), DITTO
        if kind < 0.26:
            return self._written(text := synthesis.pick(rng, _DITTO_WORDS), rng), text
        if kind < 0.28:
            return synthesis.dash(hand, rng.uniform(4, 14), rng), "-"
        if kind < 0.30:
            return synthesis.tick(hand, rng), TICK
        if kind < 0.44:
            return synthesis.spoilt_number(hand, rng)
        text = synthesis.random_digits(rng, int(rng.choice((1, 2, 2, 2, 3, 3, 4))))
        if kind < 0.58:
            text = synthesis.pick(rng, "$$£££€<>>") + text
        elif kind < 0.73:
            text = (
                text[:3]
                + synthesis.pick(rng, ",,.")
                + synthesis.random_digits(rng, rng.choice((1, 1, 2)))
            )
        label = text.translate(_MONEY)
        if self.fonts and rng.random() < 0.35:
            return typeset(text, self.fonts, rng), label
        if self.fonts and not text[0].isdigit() and rng.random() < 0.3:  # a form's printed sign
            inks = typeset(text[0], self.fonts, rng), synthesis.number_on_line(text[1:], hand, rng)
            return side_by_side([*inks], rng.uniform(0, 6)), label
        return synthesis.number_on_line(text, hand, rng), label

    def _written(self, text: str, rng: Generator) -> Gray:
        if self.fonts and rng.random() < 0.4:
            return typeset(text, self.fonts, rng)
        return cursive(text, rng)


def census_scribe(fonts: Sequence[Path]) -> Scribe:
    """One who writes the entries of the shipped vocabularies."""
    lists = {name: [*each.entries.values()] for name, each in shipped_vocabularies().items()}
    return Scribe(EntryWriter(lists), fonts)


def lifted(word: FieldInk, rng: Generator) -> Gray:
    """A real word's ink, off its own paper and on the line."""
    layer = np.ascontiguousarray(word.layers[..., 1])
    ink = cv2.addWeighted(layer, 1.15 * ink_gain(layer), layer, 0, -30)
    mass = np.cumsum((ink.astype(float) ** 2).sum(axis=1))
    first, last = np.searchsorted(mass, (0.15 * mass[-1], 0.85 * mass[-1]))
    scale = min(_BODY_HEIGHT * rng.uniform(0.8, 1.15) / (last - first + 1), 1.3)
    size = (
        max(4, round(ink.shape[1] * scale * rng.uniform(0.8, 1.1))),
        max(4, round(len(ink) * scale)),
    )
    return on_the_line(cv2.resize(ink, size, interpolation=cv2.INTER_AREA), scale * last + 1)


def cropped(ink: Gray) -> Gray | None:
    """Without the line's empty rows; None where nothing is written."""
    return crop_close(ink) if ink.any() else None


def _nothing(rng: Generator) -> Gray:
    return np.zeros((LINE_HEIGHT, rng.integers(20, 70)), np.uint8)
