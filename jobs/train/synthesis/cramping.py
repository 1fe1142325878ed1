"""Numbers in narrow cells, where a decimal comma is easily taken for a digit."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
from numpy.random import Generator

from tallyhand.kernels.base import Gray

from .composing import DigitBank, compose
from .figures import travelled_hand
from .script import on_the_line
from .texts import pick, random_digits


def cramped_number(banks: Sequence[DigitBank], rng: Generator) -> tuple[Gray, str]:
    """A number squeezed to fit a narrow column, and not always on its line."""
    hand, text = travelled_hand(rng), random_digits(rng, rng.choice((1, 2, 2, 2, 3)))
    if rng.random() < 0.7:
        text += pick(rng, ",,.") + random_digits(rng, rng.choice((1, 1, 1, 2)))
    hand = replace(hand, spacing=hand.spacing / 2, breadth=hand.breadth**0.5, tails=1.0)
    if banks and rng.random() < 0.45:
        ink = compose(text, banks[int(rng.integers(len(banks)))], hand, rng, touching=False)
    else:
        ink = hand.write(text, rng)
    tall = rng.uniform(0.65, 1.0)
    wide = tall * rng.uniform(0.55, 1.0) ** (len(text) > 2)
    size = max(2, round(wide * ink.shape[1])), max(2, round(tall * len(ink)))
    ink = cv2.resize(ink, size, interpolation=cv2.INTER_AREA)
    return on_the_line(ink, len(ink) + rng.normal(0, 4)), text
