"""Strings in which every pixel's owner is known, so that cuts can be scored."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import touching_offset

from .ageing import damage
from .composing import DigitBank, on_line
from .pen import DIGIT_HEIGHT, Hand
from .texts import random_number

_HEIGHT = 42
_ROOM = 2 * _HEIGHT
_MARGIN = 8


@dataclass(frozen=True)
class OwnedString:
    """A made field."""

    image: Gray
    text: str
    owners: Gray
    """For each pixel, its character's place in `text`, from 1. Paper and specks are 0."""


def touching_string(bank: DigitBank, length: int, rng: Generator, press: int = 3) -> OwnedString:
    """Characters slid together until they touch, and up to `press` pixels more, black on white."""
    text, marks = _characters(bank, length, rng)
    return _in_one_bit(text, *_set(text, marks, -rng.integers(0, press + 1, length), rng), rng)


def printed_string(bank: DigitBank, length: int, rng: Generator) -> OwnedString:
    """As people print in boxes: mostly apart, but a fifth of the neighbours touch, and a stroke is
    broken in a tenth of the characters."""
    text, marks = _characters(bank, length, rng)
    for mark in marks:
        if rng.random() < 0.1:
            y, x = rng.choice(np.argwhere(mark == mark.max())).tolist()
            cv2.circle(mark, (x, y), 4, 0, -1)
    apart = rng.random(length) > 0.2
    gaps = np.where(apart, rng.integers(3, 15, length), -rng.integers(0, 4, length))
    return _in_one_bit(text, *_set(text, marks, gaps, rng), rng)


def linked_string(bank: DigitBank, length: int, rng: Generator) -> OwnedString:
    """Characters joined by a stroke that belongs to neither: Jayarathna's kind (d)."""
    text, marks = _characters(bank, length, rng)
    ink, owners = _set(text, marks, rng.integers(6, 16, length), rng)
    for place in range(1, length):
        left, right = (np.argwhere(owners == owner) for owner in (place, place + 1))
        level = rng.choice(left[:, 0]) + rng.normal(0, 3, 2)
        start = left[(left[:, 1] - abs(left[:, 0] - level[0])).argmax()]
        end = right[(right[:, 1] + abs(right[:, 0] - level[1])).argmin()]
        cv2.line(ink, start[::-1].tolist(), end[::-1].tolist(), 255, int(rng.integers(2, 4)))
    return _in_one_bit(text, ink, owners, rng)


def form_string(bank: DigitBank | None, rng: Generator) -> OwnedString:
    """A number as forms have them: spaced or touching, with separators, breaks and specks.

    Without a bank, an imagined writer draws the digits.
    """
    hand, text = Hand.random(rng), random_number(rng)[:6]
    marks = []
    for char in text:
        if bank is not None and char.isdigit():
            marks.append(_sized(_sample(bank, char, rng), np.exp(rng.normal(0, 0.1))))
        else:
            drawn = hand.write(char, rng)
            marks.append(_sized(drawn, len(drawn) / DIGIT_HEIGHT))
    gaps = (4 * hand.spacing + rng.normal(1, 2.5, len(text))).clip(-2).astype(int)
    ink, owners = _set(text, marks, gaps, rng)
    height, width = ink.shape
    for _ in range(rng.poisson(0.4)):
        ends = rng.integers((width, height)) + rng.integers(-12, 13, (2, 2))
        cv2.line(ink, *map(tuple, ends.tolist()), 0, int(rng.integers(1, 4)))
    for _ in range(rng.poisson(0.5)):
        # Not at the foot of the line, where a speck is a decimal point.
        place = rng.integers((width, round(0.6 * height))).tolist()
        cv2.circle(ink, place, int(rng.integers(1, 3)), 200, -1)
    paper = 1 - rng.uniform(0.4, 1) * ink.astype(np.float32) / 255
    return OwnedString(damage(paper, rng, _HEIGHT), text, owners)


def non_digit(bank: DigitBank, rng: Generator) -> Gray:
    """Lu's non-digit (4.3): the right part of one digit joined to the left part of the next."""
    left, right = (_sized(_sample(bank, str(digit), rng), 1) for digit in rng.integers(10, size=2))
    kept = [max(1, round(m.shape[1] * rng.uniform(0.3, 0.7))) for m in (left, right)]
    parts = [left[:, -kept[0] :], right[:, : kept[1]]]
    ink, _ = _set("00", parts, -rng.integers(0, 4, 2), rng)
    return np.where(ink > 120, 0, 255).astype(np.uint8)


def _characters(bank: DigitBank, length: int, rng: Generator) -> tuple[str, list[Gray]]:
    text = "".join(sorted(bank)[i] for i in rng.integers(len(bank), size=length))
    return text, [_sized(_sample(bank, char, rng), np.exp(rng.normal(0, 0.13))) for char in text]


def _in_one_bit(text: str, ink: Gray, owners: Gray, rng: Generator) -> OwnedString:
    return OwnedString(np.where(ink > rng.uniform(100, 140), 0, 255).astype(np.uint8), text, owners)


def _sample(bank: DigitBank, digit: str, rng: Generator) -> Gray:
    return bank[digit][int(rng.integers(len(bank[digit])))]


def _sized(mark: Gray, size: float) -> Gray:
    height = min(max(round(_HEIGHT * size), 2), _ROOM - 8)
    width = min(max(2, round(mark.shape[1] * height / len(mark))), _ROOM)
    method = cv2.INTER_AREA if height < len(mark) else cv2.INTER_CUBIC
    return cv2.resize(mark, (width, height), interpolation=method)


def _set(text: str, marks: list[Gray], gaps: np.ndarray, rng: Generator) -> tuple[Gray, Gray]:
    """The ink and its owners. A gap is counted from where a mark would touch what is before it."""
    room = sum(mark.shape[1] for mark in marks) + int(gaps.clip(2).sum())
    ink, owners, used = *np.zeros((2, _ROOM, room), np.uint8), 0
    for place, (char, mark, gap) in enumerate(zip(text, marks, gaps, strict=True)):
        column = on_line(char, mark, _HEIGHT, rng)
        if not place:
            start = 0
        elif text[place - 1 : place + 1].isalnum():
            start = max(touching_offset(np.ascontiguousarray(ink[:, :used]), column) + gap, 0)
        else:
            start = used + max(gap // 2, 1)
        area = np.s_[:, start : start + mark.shape[1]]
        owners[area][(column > 40) & (column >= ink[area])] = place + 1
        np.maximum(ink[area], column, out=ink[area])
        used = max(used, start + mark.shape[1])
    rows = np.flatnonzero(ink.any(axis=1))
    kept = np.s_[rows[0] : rows[-1] + 1, :used] if len(rows) else np.s_[:, :used]
    return np.pad(ink[kept], _MARGIN), np.pad(owners[kept], _MARGIN)
