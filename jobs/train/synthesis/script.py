"""Words in an imagined cursive hand. Every writer here draws on one line, so that inks can mix."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import draw_stroke, smooth_curve

from .glyphs import GLYPHS, Glyph
from .letters import LETTERS, Letter
from .pen import DIGIT_HEIGHT, Hand

LINE_HEIGHT = 72
BASELINE = 46
"""The row on which writing stands. Its capitals are about `DIGIT_HEIGHT` tall."""
_UNIT = DIGIT_HEIGHT / 10


def cursive(text: str, rng: Generator) -> Gray:
    """The ink of `text` on the line, in a new hand. A sign that no hand knows leaves a gap."""
    hand = Hand.random(rng)
    hand = replace(hand, hairline=hand.hairline**0.8 * 0.9, swell=0.7 * hand.swell)
    body, rise, drop = rng.triangular(2.4, 3.9, 5.8), rng.uniform(8, 11), rng.uniform(3, 7)
    heights = (-5, 0, 5, 10, 15, 20), (5 - rise, 10 - rise, 10 - body, 10, 10 + drop, 10 + 2 * drop)
    breadth, spread = np.exp(rng.normal(-0.14, 0.17)), rng.triangular(-0.4, 0.2, 1.6)
    lifts, habit = (
        rng.choice((0, 0.05, 0.15, 0.4, 0.9), p=(0.3, 0.3, 0.2, 0.15, 0.05)),
        rng.random(128),
    )
    haste = rng.uniform(0, 0.35) / max(len(text), 5)  # letters flatten towards a word's end
    line: Glyph = []
    extras: Glyph = []
    cursor, joinable = 0.0, False
    for place, char in enumerate(text):
        if (forms := _forms(char)) is None:
            cursor, joinable = cursor + rng.uniform(1.5, 5), False
            continue
        first, others = forms[
            int(habit[ord(char) % 128] * len(forms) + (rng.random() < 0.2)) % len(forms)
        ]
        wide, tall, lean, level = rng.normal(0, (0.13, 0.11, 0.07, 0.25))
        wide = np.exp(wide) * (breadth if char.islower() else breadth**0.5 * 1.1)
        tall = np.exp(tall) * (1 - haste * place * char.islower()) * (0.6 if char.isdigit() else 1)
        pieces = []
        for knots in (*first, *others):
            x, y = (knots + rng.normal(0, 0.7 * hand.tremor, knots.shape)).T
            y = (np.interp(y, *heights) if char.islower() else y) - 10
            pieces.append(np.column_stack([cursor + x * wide + lean * y, y * tall + level]))
        for index in range(1, len(first)):
            pieces[index][0] = pieces[index - 1][-1]
        stroke, joined = pieces[: len(first)], joinable and char.islower() and rng.random() > lifts
        if joined:
            line[-1] = np.concatenate([line[-1], stroke.pop(0)[1:]])
        elif char.islower() and len(stroke) > 1 and len(stroke[0]) < 4 and rng.random() < 0.6:
            stroke.pop(0)  # no stroke leads in
        line += stroke
        extras += pieces[len(first) :]
        end = first[-1][-1]
        joinable = (
            char.isalpha() and 5 < end[1] < 10 and end[0] >= max(p[:, 0].max() for p in first)
        )
        right = line[-1][-1, 0] if joinable else max(piece[:, 0].max() for piece in pieces) - 0.4
        cursor = (
            right + spread * rng.uniform(0.5, 1.5) + 0.9 * (not char.islower() and not joinable)
        )
    return draw_on_line(line + extras, hand, rng)


def draw_on_line(pieces: Glyph, hand: Hand, rng: Generator) -> Gray:
    """Of knots whose y is 0 on the baseline, in tenths of a capital's height."""
    if not pieces:
        return np.zeros((LINE_HEIGHT, 8), np.uint8)
    slanted = np.array([[_UNIT, 0], [-(hand.slant + 0.1) * _UNIT, _UNIT]])
    curves = [smooth_curve(piece) @ slanted for piece in pieces]
    across = np.concatenate(curves)[:, 0]
    ink = np.zeros((LINE_HEIGHT, int(np.ptp(across)) + 7), np.uint8)
    shift = np.array([3 - across.min(), BASELINE])
    for curve in curves:
        draw_stroke(ink, curve + shift, hand.hairline, hand.swell, rng.uniform(0, 6.3))
    return ink


def on_the_line(ink: Gray, baseline: float) -> Gray:
    """Any ink, moved so that its row `baseline` is the line's."""
    shift = np.array([[1, 0, 0], [0, 1, round(BASELINE - baseline)]], float)
    return cv2.warpAffine(ink, shift, (ink.shape[1], LINE_HEIGHT), flags=cv2.INTER_NEAREST)


def side_by_side(inks: list[Gray], gap: float) -> Gray:
    """Inks that are on the line, from left to right."""
    return np.hstack(
        [np.pad(ink, ((0, 0), (round(gap) * bool(i), 0))) for i, ink in enumerate(inks)]
    )


def _forms(char: str) -> list[Letter] | None:
    return [(g[:1], g[1:]) for g in GLYPHS[char][:3]] if char.isdigit() else LETTERS.get(char)
