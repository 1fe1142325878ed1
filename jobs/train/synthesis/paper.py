"""Paper to write on, as brightness in 0..1: plain, ruled, boxed or patterned."""

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray

from .ageing import noise


def stamp(paper: Floats, ink: Gray, left: float, top: float, strength: float | Floats) -> None:
    """Put `ink` on `paper`, in place; what falls outside is lost."""
    x, y = round(left), round(top)
    x0, y0 = max(x, 0), max(y, 0)
    x1, y1 = min(x + ink.shape[1], paper.shape[1]), min(y + ink.shape[0], paper.shape[0])
    if x0 < x1 and y0 < y1:
        cover = ink * np.asarray(strength / 255, np.float32)
        paper[y0:y1, x0:x1] *= 1 - cover[y0 - y : y1 - y, x0 - x : x1 - x]


def add_rule(paper: Floats, at: float, rng: Generator, upright: bool = False) -> None:
    """A printed line right across the paper: thin or heavy, solid, dotted or worn."""
    sheet = paper.T if upright else paper
    rows, columns = np.ogrid[: sheet.shape[0], : sheet.shape[1]]
    centre = at + rng.normal(0, 0.012) * (columns - sheet.shape[1] / 2)
    cover = (rng.triangular(0.7, 1.1, 2.8) - abs(rows - centre)).clip(0, 1)
    if rng.random() < (0.12 if upright else 0.3):
        cover *= np.sin(columns * rng.uniform(0.7, 1.6)) > rng.uniform(-0.6, 0.2)
    elif rng.random() < 0.3:
        cover *= (0.7 + 0.4 * noise((1, sheet.shape[1]), rng, 6)).clip(0, 1)
    sheet *= 1 - rng.uniform(0.2, 0.95) * cover


def add_pattern(paper: Floats, rng: Generator, strength: float) -> None:
    """Fine wavy lines, as on security paper, laid paper and scratched film."""
    rows, columns = np.ogrid[: paper.shape[0], : paper.shape[1]]
    period = rng.uniform(3, 11)
    for _ in range(rng.integers(1, 3)):
        angle = rng.normal(0, 0.7)
        phase = ((rows * np.cos(angle) + columns * np.sin(angle)) * 6.28 / period).astype("f4")
        phase += rng.uniform(0, 5) * noise(paper.shape, rng, rng.uniform(25, 80))
        paper *= 1 - strength * (0.5 + 0.5 * np.sin(phase)) ** int(rng.integers(1, 5))


def add_specks(paper: Floats, rng: Generator) -> None:
    """Dust, in place."""
    for _ in range(rng.integers(1, 12)):
        centre = int(rng.integers(paper.shape[1])), int(rng.integers(paper.shape[0]))
        cv2.circle(paper, centre, int(rng.random() < 0.25), rng.uniform(0.2, 0.8), -1)
