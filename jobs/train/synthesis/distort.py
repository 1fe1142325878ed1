"""One more way in which a hand might have written a character."""

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Gray

from .ageing import noise
from .composing import DigitBank, crop_close

_HEIGHT = 48


def distorted(mark: Gray, rng: Generator) -> Gray:
    """Slanted, bent, and with a thicker or thinner pen."""
    scale = _HEIGHT / max(len(mark), mark.shape[1] / 1.5)
    size = [max(1, round(side * scale)) for side in mark.shape[::-1]]
    ink = np.pad(cv2.resize(mark, size, interpolation=cv2.INTER_AREA), _HEIGHT // 3)
    y, x = np.mgrid[: len(ink), : ink.shape[1]].astype(np.float32)
    across, down = x - x.mean(), y - y.mean()
    breadth, slant, turn = rng.normal(0, (0.12, 0.15, 0.06)).tolist()
    x += breadth * across + slant * down + 1.3 * noise(ink.shape, rng, 16)
    y += turn * across + 1.3 * noise(ink.shape, rng, 16)
    pen = (cv2.erode, cv2.dilate)[rng.integers(2)]
    bent = cv2.remap(ink, x, y, cv2.INTER_LINEAR)
    changed = pen(bent, np.ones((int(rng.integers(1, 4)),) * 2, np.uint8))
    return crop_close(changed if changed.sum() > 0.5 * bent.sum() else bent)


def enlarged(bank: DigitBank, each: int, rng: Generator) -> dict[str, list[Gray]]:
    """`each` marks of every character: its own first, then distorted copies."""
    found = {}
    for char, marks in bank.items():
        own = [marks[i] for i in rng.permutation(len(marks))[:each]]
        found[char] = own + [distorted(own[i % len(own)], rng) for i in range(each - len(own))]
    return found
