"""Strings made of real digits."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np
from numpy.random import Generator
from skimage.morphology import skeletonize

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import touching_offset

from .pen import DIGIT_HEIGHT, Hand

DigitBank = Mapping[str, Sequence[Gray]]
"""Closely cropped ink maps, by digit."""

_LINE_HEIGHT = 2 * DIGIT_HEIGHT
_MARK_CENTRES = {".": 0.42, ",": 0.55}  # below the middle, in digit heights


def compose(text: str, bank: DigitBank, hand: Hand, rng: Generator, touching: bool) -> Gray:
    """The ink of `text`, cropped close. `hand` adds what is no digit, and sets the spacing."""
    retrace = not touching and rng.random() < 0.3
    breadth = 1.0 if touching else hand.breadth**0.7
    line = np.zeros((_LINE_HEIGHT, 0), np.uint8)
    before = ""
    for char in text:
        size, drop = (1.0, 0.0) if touching else hand.figure(char)
        if char.isdigit():
            samples = bank[char]
            size *= np.exp(rng.normal(0, 0.12 if touching else 0.08))
            size *= rng.uniform(0.6, 0.9) if char == "0" and before and rng.random() < 0.15 else 1
            piece = _scaled(samples[int(rng.integers(len(samples)))], size, breadth)
            piece = _retraced(piece, hand) if retrace else piece
        else:
            piece = hand.write(char, rng)[:_LINE_HEIGHT]
        column = on_line(char, piece, DIGIT_HEIGHT, rng, drop)
        gap = -rng.uniform(0, 1.8) if touching else 3 * hand.spacing + rng.normal(1, 1.5)
        if not (char + before).isdigit():
            start = line.shape[1] + round(max(gap / 2, rng.uniform(0, 3)))
        else:
            gap = max(gap, 2) if char + before == "11" and not touching else gap
            start = touching_offset(line, column) + round(max(gap, -1.5))
        line, before = _overlaid(line, column, max(start, 0)), char
    return crop_close(line if touching else _slanted(line, 0.6 * hand.slant - 0.05))


def on_line(char: str, mark: Gray, digit_height: int, rng: Generator, drop: float = 0) -> Gray:
    """The mark at about its own level, in a column twice as high as a digit."""
    drop = (_MARK_CENTRES.get(char, drop) + rng.normal(0, 0.06)) * digit_height
    column = np.zeros((2 * digit_height, mark.shape[1]), np.uint8)
    spare = len(column) - len(mark)
    top = min(max(round(spare / 2 + drop), 0), spare)
    column[top : top + len(mark)] = mark
    return column


def crop_close(ink: Gray) -> Gray:
    """Without the empty margins."""
    left, top, width, height = cv2.boundingRect((ink > 40).view(np.uint8))
    return ink[top : top + height, left : left + width] if width else ink


def _scaled(digit: Gray, size: float, breadth: float) -> Gray:
    height = min(round(DIGIT_HEIGHT * size), _LINE_HEIGHT - 6)
    width = min(max(2, round(digit.shape[1] * breadth * height / len(digit))), 2 * DIGIT_HEIGHT)
    method = cv2.INTER_AREA if height < len(digit) else cv2.INTER_CUBIC
    return cv2.resize(digit, (width, height), interpolation=method)


def _retraced(digit: Gray, hand: Hand) -> Gray:
    """The same path with the hand's own nib, which is mostly thinner than the sample's."""
    path = skeletonize(np.pad(digit, 2) > 80).astype(np.float32)
    spread = 0.3 + 0.5 * hand.hairline
    traced = cv2.GaussianBlur(path, (0, 0), spread + 0.3 * hand.swell, sigmaY=spread)
    return cv2.convertScaleAbs(traced, alpha=800 * spread)


def _overlaid(line: Gray, column: Gray, start: int) -> Gray:
    end = start + column.shape[1]
    joined = np.zeros((_LINE_HEIGHT, max(line.shape[1], end)), np.uint8)
    joined[:, : line.shape[1]] = line
    np.maximum(joined[:, start:end], column, out=joined[:, start:end])
    return joined


def _slanted(ink: Gray, slant: float) -> Gray:
    height, width = ink.shape
    shear = np.array([[1, -slant, max(slant, 0) * height], [0, 1, 0]])
    return cv2.warpAffine(ink, shear, (width + round(abs(slant) * height), height))
