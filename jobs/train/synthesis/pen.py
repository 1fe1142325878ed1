"""An imagined writer: one set of digit forms, one slant, one nib."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import draw_stroke, smooth_curve

from .glyphs import GLYPHS, SQUARED, Glyph

DIGIT_HEIGHT = 30
"""In pixels, for all drawn and composed writing, before it is scaled onto paper."""
_UNIT = DIGIT_HEIGHT / 10
OLD_STYLE = {
    **dict.fromkeys("012", (0.7, 0.15)),
    **dict.fromkeys("3479", (1.05, 0.3)),
    **{"5": (1.15, 0.3), "6": (1.1, -0.05), "8": (1.05, -0.03)},
}
"""Figures that rise and descend like letters: size, and how far the middle drops, in heights."""


@dataclass(frozen=True)
class Hand:
    """Lengths are in tenths of a digit's height, and the nib's radii in pixels."""

    forms: dict[str, int]
    slant: float
    breadth: float
    spacing: float
    hairline: float
    swell: float
    tremor: float
    joins: float
    tails: float = 1.0
    """How much what hangs below the line is drawn out."""
    old_style: float = 0.0
    """From 0, for figures of one height, to 1."""
    squared: bool = False
    glyphs: Mapping[str, list[Glyph]] = field(default_factory=lambda: GLYPHS, repr=False)

    @classmethod
    def random(cls, rng: Generator) -> Self:
        flexible_nib = rng.random() < 0.45
        return cls(
            forms=dict(zip(GLYPHS, rng.integers(5040, size=len(GLYPHS)).tolist(), strict=True)),
            slant=rng.triangular(-0.25, 0.2, 0.8),
            breadth=np.exp(rng.normal(0.05, 0.23)),
            spacing=rng.triangular(-0.9, 1.0, 4.0),
            hairline=rng.uniform(0.3, 0.9) if flexible_nib else rng.triangular(0.45, 0.9, 2.0),
            swell=rng.uniform(0.4, 1.7) if flexible_nib else 0.0,
            tremor=rng.uniform(0.12, 0.45),
            joins=rng.uniform(0.2, 0.9) * (rng.random() < 0.35),
            tails=rng.uniform(1.2, 2.2) if rng.random() < 0.25 else 1.0,
            old_style=rng.uniform(0.3, 1.1) * (rng.random() < 0.3),
        )

    def figure(self, char: str) -> tuple[float, float]:
        """A character's size in this hand, and how far its middle drops."""
        size, drop = OLD_STYLE.get(char, (1.0, 0.0))
        return size**self.old_style, drop * self.old_style

    def write(self, text: str, rng: Generator) -> Gray:
        """The ink of `text`, cropped close. `1 3/12` is set as a whole and a fraction."""
        whole, _, fraction = text.rpartition(" ")
        if fraction.count("/") == 1 and (whole or rng.random() < 0.7):
            above, below = fraction.split("/")
            return self.draw(self._fraction(whole, above, below, rng), rng)
        return self.draw(self._line(text, rng), rng)

    def draw(self, pieces: Glyph, rng: Generator) -> Gray:
        slanted = np.array([[_UNIT, 0], [-self.slant * _UNIT, _UNIT]])
        curves = [smooth_curve(piece) @ slanted for piece in pieces]
        points = np.concatenate(curves)
        border = self.hairline + self.swell + 1
        origin = points.min(axis=0) - border
        width, height = np.ceil(points.max(axis=0) - origin + border).astype(int)
        ink = np.zeros((height, width), np.uint8)
        for curve in curves:
            draw_stroke(ink, curve - origin, self.hairline, self.swell, rng.uniform(0, 6.3))
        return ink

    def _line(self, text: str, rng: Generator) -> Glyph:
        pieces: Glyph = []
        cursor, before = 0.0, ""
        zero_size = rng.uniform(0.5, 0.85) if rng.random() < 0.3 else 1.0
        raised_zeros = rng.random() < 0.35
        for char in text:
            glyph = self._glyph(char, rng)
            if char == "0" and before:
                pivot = np.array([0, 0 if raised_zeros else 10])
                glyph = [(piece - pivot) * (zero_size**0.6, zero_size) + pivot for piece in glyph]
            across = np.concatenate(glyph)[:, 0]
            gap = self.spacing + rng.normal(0, 0.5)
            if char.islower():
                gap = -0.2
            elif not (char + before).isdigit() or "1" in (char, before):
                gap = max(gap, rng.uniform(0.6, 1.8))
            shift = cursor + gap - across.min()
            glyph = [piece + np.array([shift, 0]) for piece in glyph]
            eager = 2.5 if char == "0" and before in ("0", "5") else 0.5
            if before and (char + before).isdigit() and rng.random() < self.joins * eager:
                pieces.append(_ligature(pieces[-1][-1], glyph[0][0], rng))
            pieces += glyph
            cursor, before = across.max() + shift, char
        return pieces

    def _glyph(self, char: str, rng: Generator) -> Glyph:
        forms = SQUARED[char] if self.squared and char in SQUARED else self.glyphs[char]
        glyph = forms[(self.forms[char] + (rng.random() < 0.15)) % len(forms)]
        noise = rng.normal(size=12)
        warp = np.eye(2) + noise[:4].reshape(2, 2) * [[0.12, 0.08], [0.06, 0.07]]
        warp[:, 0] *= self.breadth
        bend = noise[4:8].reshape(2, 2) * self.tremor * 1.2
        shaky = 0.1 if char in ".," else self.tremor * 0.6
        size, drop = self.figure(char)
        pieces: Glyph = []
        for index, knots in enumerate(glyph):
            bent = knots + np.sin(knots * 0.5 + noise[8:10] * 3) @ bend
            piece = (bent + rng.normal(0, shaky, knots.shape) - (3, 5)) @ warp
            piece[:, 1] += (self.tails - 1) * (piece[:, 1] - 5.5).clip(0)
            piece = piece * (size**0.5, size) + (3, 5 + 10 * drop + 0.45 * noise[10])
            if index and (knots[0] == glyph[index - 1][-1]).all():
                piece[0] = pieces[-1][-1]
            pieces.append(piece)
        return pieces

    def _fraction(self, whole: str, above: str, below: str, rng: Generator) -> Glyph:
        size = rng.uniform(0.55, 0.8)
        top, bottom = ([p * size for p in self._line(text, rng)] for text in (above, below))
        top_width, bottom_width = _right_edge(top), _right_edge(bottom)
        if rng.random() < 0.55:
            span = max(top_width, bottom_width)
            top_at = ((span - top_width) / 2, 3.6 - 10 * size)
            bottom_at = ((span - bottom_width) / 2, 6.4)
            bar = [[-0.5, 5 + rng.normal(0, 0.4)], [span + 1, 5 + rng.normal(0, 0.4)]]
        else:
            top_at, bottom_at = (0, -1.5), (top_width + 2, 11.5 - 10 * size)
            bar = [[top_width + 4.5, -0.5], [top_width - 2.5, 11.5]]
        fraction = [p + top_at for p in top] + [np.array(bar)] + [p + bottom_at for p in bottom]
        number = self._line(whole, rng)
        start = np.array([_right_edge(number) + rng.uniform(1, 3), 0])
        return number + [piece + start for piece in fraction]


def _right_edge(pieces: Glyph) -> float:
    return max((piece[:, 0].max() for piece in pieces), default=0.0)


def _ligature(start: Floats, end: Floats, rng: Generator) -> Floats:
    return np.array([start, (start + end) / 2 + (0, rng.uniform(-0.3, 1.0)), end])
