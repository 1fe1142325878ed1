"""Whole training fields: writing, the paper under it and the clutter round it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.readers.network import NO_NUMBER

from .ageing import damage, noise
from .composing import DigitBank, compose
from .paper import add_pattern, add_rule, add_specks, stamp
from .pen import DIGIT_HEIGHT, Hand
from .texts import random_digits, random_fraction, random_mark, random_number, with_flourishes


@dataclass(frozen=True)
class FieldSynthesiser:
    """Each method gives an image and its label."""

    blank_cells: Sequence[Gray] = ()
    damaged: bool = True
    writer: Callable[[Generator], Hand] = Hand.random

    def drawn(self, rng: Generator) -> tuple[Gray, str]:
        hand, kind = self.writer(rng), rng.random()
        if kind < 0.06:
            return self.on_paper(None, hand, rng), ""
        if kind < 0.17:
            return self.on_paper(hand.write(random_mark(rng), rng), hand, rng), NO_NUMBER
        if kind < 0.19:
            ink = hand.write(random_digits(rng, int(rng.integers(1, 4))), rng)
            return self.on_paper(_crossed_out(ink, hand, rng), hand, rng), NO_NUMBER
        if kind < 0.27:
            label = random_fraction(rng)
            return self.on_paper(hand.write(label, rng), hand, rng), label
        label = random_number(rng)
        return self.on_paper(hand.write(with_flourishes(label, rng), rng), hand, rng), label

    def composed(self, bank: DigitBank, rng: Generator) -> tuple[Gray, str]:
        hand, label = self.writer(rng), random_number(rng)
        ink = compose(with_flourishes(label, rng), bank, hand, rng, touching=False)
        return self.on_paper(ink, hand, rng), label

    def touching(self, bank: DigitBank, rng: Generator) -> tuple[Gray, str]:
        """Digits slid together, mostly on white paper and in one bit, as a fax scans them."""
        hand = self.writer(rng)
        label = random_digits(rng, int(rng.choice((1, 2, 2, 2, 3, 3, 4, 4))))
        ink = compose(label, bank, hand, rng, touching=True)
        if rng.random() < 0.15:
            return self.on_paper(ink, hand, rng), label
        large = cv2.resize(np.pad(ink, rng.integers(1, 6)), None, fx=1.6, fy=1.6)
        return np.where(large > rng.uniform(95, 150), 0, 255).astype(np.uint8), label

    def boxed(self, bank: DigitBank | None, rng: Generator) -> tuple[Gray, str]:
        """One box of a comb, cut close: a digit that fills it, a filler or nothing."""
        hand = replace(self.writer(rng), tails=1, old_style=0, slant=rng.normal(0.03, 0.08))
        kind, label = rng.random(), random_digits(rng, 1)
        if kind < 0.17:
            ink, label = replace(hand, breadth=rng.uniform(0.8, 1.7)).write("X", rng), NO_NUMBER
        elif kind < 0.75 or bank is None:
            steady = replace(hand, tremor=hand.tremor / 2, breadth=hand.breadth**0.6, squared=True)
            ink = (steady if kind < 0.62 else hand).write(label, rng)
        else:
            ink = compose(label, bank, hand, rng, touching=False)
        height = round(len(ink) * rng.triangular(0.98, 1.25, 1.7))
        width = max(round(height * rng.uniform(0.8, 1.25)), ink.shape[1])
        paper = np.ones((height, width), np.float32)
        for side, upright in ((height, False), (width, True)):
            for at in (0, side - 1):
                if rng.random() < 0.7:
                    add_rule(paper, at + rng.normal(0, 1.5), rng, upright)
        if rng.random() < 0.06:
            label = ""
        else:
            left, top = rng.beta(4, 4, 2) * (width - ink.shape[1], height - len(ink))
            stamp(paper, ink, left, top, rng.triangular(0.2, 0.7, 1))
        return damage(paper, rng, DIGIT_HEIGHT * rng.uniform(1, 1.5)), label

    def on_paper(self, ink: Gray | None, hand: Hand, rng: Generator) -> Gray:
        """The ink in a ruled cell or on open paper, with clutter and damage."""
        size = ink.shape if ink is not None else (DIGIT_HEIGHT, int(rng.integers(20, 90)))
        strength = rng.triangular(0.15, 0.9, 1.0)
        in_cell = rng.random() < 0.42
        paper, left, top = self._cell(size, hand, rng) if in_cell else _sheet(size, strength, rng)
        if ink is not None:
            fading = 1 - rng.uniform(0, 0.3) * noise(size, rng, 12).clip(0, 2)
            stamp(paper, ink, left, top, strength * fading)
            _add_clerks_strokes(paper, left, top, size, hand, strength, rng)
        if not self.damaged:
            return (paper * 255).astype(np.uint8)
        if rng.random() < 0.1:
            behind = cv2.blur(hand.write(random_digits(rng), rng)[:, ::-1], (4, 4))
            at = rng.uniform(-0.3, 0.7, 2) * paper.shape
            stamp(paper, behind, at[1], at[0], min(0.13, strength * rng.uniform(0.08, 0.25)))
        if rng.random() < 0.15:
            add_specks(paper, rng)
        return damage(paper, rng, DIGIT_HEIGHT)

    def _cell(self, size: tuple, hand: Hand, rng: Generator) -> tuple[Floats, float, float]:
        """A ruled cell with its margin, and where in it writing of `size` starts."""
        inner_height = max(size[0], DIGIT_HEIGHT) * rng.triangular(0.95, 1.4, 2.2)
        inner_width = max(size[1] * rng.triangular(0.95, 1.15, 1.9), 0.8 * inner_height)
        margin = inner_height / 8
        height, width = round(inner_height + 2 * margin), round(inner_width + 2 * margin)
        if self.blank_cells and rng.random() < 0.6:
            paper = self._real_blank(height, width, rng)
        else:
            paper = np.ones((height, width), np.float32)
            for side, upright in ((height, False), (width, True)):
                for at in (margin, side - margin):
                    if rng.random() < 0.9:
                        add_rule(paper, at + rng.normal(0, 1.2), rng, upright)
        for _ in range(rng.choice((0, 0, 1, 1, 2))):
            _add_neighbour(paper, margin, hand, rng)
        left = margin + (inner_width - size[1]) * rng.beta(2, 2) + rng.normal(0, 1)
        top = margin + (inner_height - size[0]) * rng.beta(3, 1.3) + rng.normal(1, 2)
        return paper, left, min(top, height - size[0] + 1)

    def _real_blank(self, height: int, width: int, rng: Generator) -> Floats:
        # Of a few, the nearest in shape: stretching would fatten the upright rules.
        some = [self.blank_cells[i] for i in rng.integers(len(self.blank_cells), size=6)]
        cell = min(some, key=lambda c: abs(np.log(c.shape[1] / c.shape[0] * height / width)))
        paper = cv2.resize(cell[:, :: rng.choice((1, -1))], (width, height)).astype(np.float32)
        return (paper / max(1.0, float(np.median(paper)))).clip(0, 1.05)


def _sheet(size: tuple, strength: float, rng: Generator) -> tuple[Floats, float, float]:
    """A tight or a loose crop of open paper."""
    loose = rng.random() < 0.35
    above, below, before, after = rng.uniform(0, 0.9 if loose else 0.3, 4) * DIGIT_HEIGHT
    height = round(max(size[0], 0.8 * DIGIT_HEIGHT) + above + below)
    width = round(max(size[1], 0.5 * DIGIT_HEIGHT) + before + after)
    paper = np.ones((height, width), np.float32)
    if rng.random() < 0.35:
        add_pattern(paper, rng, strength * rng.uniform(0.08, 0.36))
    if rng.random() < 0.35:
        add_rule(paper, above + size[0] + rng.normal(-1, 4), rng)
    if loose and rng.random() < 0.3:
        add_rule(paper, rng.uniform(-1, before), rng, upright=True)
    if loose and rng.random() < 0.3:
        add_rule(paper, width - rng.uniform(-1, after), rng, upright=True)
    return paper, before, above


def _add_neighbour(paper: Floats, margin: float, hand: Hand, rng: Generator) -> None:
    """The ends of another cell's writing."""
    ink = hand.write(random_digits(rng, int(rng.integers(1, 4))), rng)
    height, width = paper.shape
    along = rng.uniform(0, max(1, width - ink.shape[1]))
    level = height - margin - len(ink)
    left, top = (
        (along, margin + rng.uniform(-3, 9) - len(ink)),
        (along, margin + rng.uniform(-3, 4) - len(ink)),
        (along, height - margin + rng.uniform(-3, 5)),
        (margin + rng.uniform(-4, 2) - ink.shape[1], level),
        (width - margin + rng.uniform(-1, 4), level),
    )[rng.integers(5)]
    stamp(paper, ink, left, top, rng.uniform(0.5, 1))


def _add_clerks_strokes(
    paper: Floats, left: float, top: float, size: tuple, hand: Hand, strength: float, rng: Generator
) -> None:
    """An underline, or a pale pencil stroke over the number: neither changes its reading."""
    chance, length = rng.random(), size[1] / 3
    if chance < 0.05:
        line = np.array([[0, 0], [length / 2, rng.normal(0, 0.4)], [length, rng.normal(0, 0.8)]])
        stamp(paper, hand.draw([line], rng), left, top + size[0] + rng.uniform(-2, 4), strength)
    elif chance < 0.11:
        line = np.array([[0, 0], [length + 10, rng.choice((-1, 1)) * rng.uniform(8, 20)]])
        pale = strength * rng.uniform(0.25, 0.6)
        stamp(paper, replace(hand, slant=0).draw([line], rng), left - 12, top - 8, pale)


def _crossed_out(ink: Gray, hand: Hand, rng: Generator) -> Gray:
    turns = int(rng.integers(5, 10))
    knots = np.column_stack([np.arange(turns) % 2 * ink.shape[1] / 3, rng.uniform(1, 9, turns)])
    scrawl = replace(hand, slant=0, hairline=hand.hairline + 0.5).draw([knots], rng)
    return np.maximum(ink, cv2.resize(scrawl, ink.shape[::-1]))
