"""Ink that is easily taken for a number: dittos, ticks, and numbers struck out or overwritten."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.readers.recogniser import STRUCK

from .glyphs import parse_path
from .pen import Hand
from .script import BASELINE, draw_on_line, on_the_line, side_by_side
from .texts import random_digits

# In a box from 0 to 1, which is then sized and placed.
_DITTOS = [
    parse_path(path)
    for path in (
        *("0,0 0,1;1,0 1,1", "0,0 0,1;1,.15 1,.9", "0,.2 0,.9;1,0 1,1.1", "0,.4 .1,.7;1,.4 1.1,.7"),
        *("0,0 .2,.4 -.1,1;1,0 1.2,.4 .9,1", "0,0 0,1|1,0|1,1", "0,0 .1,.9 .6,.8 1,0|1,1"),
        *(
            ".3,0 0,.5 .3,1;1.3,0 1,.5 1.3,1",
            "0,0 .5,.5|0,1;.9,0 1.4,.5|.9,1",
            "0,0 .3,1;1,0 1.3,1",
        ),
    )
]
_TICKS = [
    parse_path(path) for path in ("0,-4 1.4,-1|4,-6 7,-10", "0,-2.6 .8,-1|3,-4 6,-7", "0,0 4,-9")
]


def ditto(hand: Hand, rng: Generator) -> Gray:
    """Two short strokes on the line: less than half a digit's height, which parts them from 11."""
    size = rng.uniform(1.1, 3.6), rng.uniform(1.0, 4.4)
    level = rng.uniform(-7.5, -size[1])
    shape = _DITTOS[rng.integers(len(_DITTOS))]
    pieces: list[Floats] = [
        (piece + rng.normal(0, 0.08, piece.shape)) * size + (0, level) for piece in shape
    ]
    return draw_on_line(pieces, hand, rng)


def dash(hand: Hand, length: float, rng: Generator) -> Gray:
    """`length` is in tenths of a capital's height."""
    knots = np.column_stack([np.linspace(0, length, 4), rng.normal(rng.uniform(-5, -1), 0.25, 4)])
    return draw_on_line([knots], hand, rng)


def tick(hand: Hand, rng: Generator) -> Gray:
    """A check mark or a slanting stroke, on the line."""
    shape, size = _TICKS[rng.integers(len(_TICKS))], rng.uniform(0.6, 1.1)
    return draw_on_line([piece * size + rng.normal(0, 0.2, 2) for piece in shape], hand, rng)


def number_on_line(text: str, hand: Hand, rng: Generator) -> Gray:
    """A number in this hand's figures."""
    ink = hand.write(text, rng)
    return on_the_line(ink, min(len(ink) - 2, len(ink) / 2 + 17))


def spoilt_number(hand: Hand, rng: Generator) -> tuple[Gray, str]:
    """Struck out, perhaps with the right number beside it, or with one digit written over."""
    old, kind = random_digits(rng, int(rng.choice((1, 2, 2, 2, 3, 3, 4)))), rng.random()
    if kind < 0.2:
        inks, at = [number_on_line(digit, hand, rng) for digit in old], rng.integers(len(old))
        other = (int(old[at]) + rng.integers(1, 10)) % 10
        heavy = replace(hand, hairline=hand.hairline + rng.uniform(0.1, 0.6))
        inks[at] = _over(inks[at], number_on_line(str(other), heavy, rng))
        return side_by_side(inks, 1), old[:at] + STRUCK + old[at + 1 :]
    ink, label = _struck(number_on_line(old, hand, rng), hand, rng), STRUCK * len(old)
    if kind < 0.6:
        return ink, label
    new = random_digits(rng, len(old))
    raised = np.roll(number_on_line(new, hand, rng), -int(rng.choice((0, 0, 4, 8))), axis=0)
    if kind < 0.68:
        return side_by_side([raised, ink], rng.uniform(0, 8)), new + label
    return side_by_side([ink, raised], rng.uniform(0, 8)), label + new


def _struck(ink: Gray, hand: Hand, rng: Generator) -> Gray:
    length, kind = ink.shape[1] / 3 + rng.uniform(1, 5), rng.random()
    rows = np.flatnonzero(ink.any(axis=1))
    middle = (rows.mean() - BASELINE) / 3 + rng.normal(0, 0.8)

    def stroke(level: float, climb: float) -> np.ndarray:
        return np.array(
            [[0, level + climb], [length / 2, level + rng.normal(0, 0.3)], [length, level - climb]]
        )

    if kind < 0.45:
        strokes = [stroke(middle, rng.normal(0.4, 1))]
    elif kind < 0.65:
        strokes = [stroke(middle + off, rng.normal(0.3, 0.6)) for off in (-1.3, 1.3)]
    elif kind < 0.75:
        strokes = [stroke(middle, rng.uniform(2.5, 4.5))]
    elif kind < 0.87:
        strokes = [stroke(middle, sign * rng.uniform(3, 5)) for sign in (1, -1)]
    else:
        turns = int(rng.integers(5, 10))
        strokes = [
            np.column_stack([np.arange(turns) % 2 * length, middle + rng.uniform(-4, 4, turns)])
        ]
    pen = replace(hand, slant=-0.1, hairline=hand.hairline + hand.swell / 2 + rng.uniform(0, 0.5))
    return _over(ink, draw_on_line(strokes, pen, rng))


def _over(first: Gray, second: Gray) -> Gray:
    width = max(first.shape[1], second.shape[1])
    spare = [width - ink.shape[1] for ink in (first, second)]
    centred = [
        np.pad(ink, ((0, 0), (s // 2, s - s // 2)))
        for ink, s in zip((first, second), spare, strict=True)
    ]
    return np.maximum(*centred)
