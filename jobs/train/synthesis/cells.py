"""A cell of a crowded form: writing on its line, among rules and the loops of its neighbours."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray

from .ageing import damage, noise
from .paper import add_rule, add_specks, stamp
from .pen import DIGIT_HEIGHT
from .script import BASELINE


def in_cell(
    ink: Gray,
    neighbours: Sequence[Gray],
    blanks: Sequence[Gray],
    rng: Generator,
    faint: bool = False,
) -> Gray:
    """All inks are on the line. `blanks` are real empty cells, to write on."""
    inner_height = DIGIT_HEIGHT * rng.triangular(0.95, 1.3, 1.9)
    inner_width = max(ink.shape[1] * rng.triangular(0.88, 1.05, 1.6), 0.75 * inner_height)
    margin = inner_height / 8
    paper = _paper(round(inner_height + 2 * margin), round(inner_width + 2 * margin), blanks, rng)
    strength = rng.uniform(0.07, 0.22) if faint else rng.triangular(0.3, 0.95, 1)
    top = margin + inner_height * (1 - rng.triangular(-0.03, 0.08, 0.3)) - BASELINE
    left = margin + (inner_width - ink.shape[1]) * rng.beta(1.6, 2.2) + rng.normal(0, 1.5)
    fading = 1 - rng.uniform(0, 0.3) * noise(ink.shape, rng, 12).clip(0, 2)
    stamp(paper, ink, left, top, strength * fading)
    for side, chance in enumerate((0.65, 0.5, 0.25, 0.25)):
        if rng.random() < chance:
            other = neighbours[int(rng.integers(len(neighbours)))]
            along = rng.uniform(margin - 0.6 * other.shape[1], 0.6 * inner_width)
            place = (
                (along, top - inner_height),
                (along, max(top + inner_height, inner_height + margin + 24 - BASELINE)),
                (margin + rng.uniform(-3, 6) - other.shape[1], top),
                (margin + inner_width + rng.uniform(-4, 3), top),
            )[side]
            stamp(paper, other, place[0], place[1], strength * rng.uniform(0.7, 1))
    if not faint and rng.random() < 0.08:
        behind = cv2.GaussianBlur(
            neighbours[int(rng.integers(len(neighbours)))][:, ::-1], (0, 0), 1.6
        )
        stamp(
            paper,
            behind,
            rng.uniform(-10, 20),
            top + rng.normal(0, 6),
            rng.uniform(0.06, 0.2) * strength,
        )
    if rng.random() < 0.15:
        add_specks(paper, rng)
    if faint:  # `damage` sizes its grain by the darkest rule, and would drown the writing
        grain = 0.08 * strength * rng.random() * noise(paper.shape, rng)
        return cv2.convertScaleAbs(cv2.GaussianBlur(paper, (0, 0), 0.6) + grain, alpha=230)
    return damage(paper, rng, 0.8 * DIGIT_HEIGHT)


def _paper(height: int, width: int, blanks: Sequence[Gray], rng: Generator) -> Floats:
    if blanks and rng.random() < 0.4:
        some = [blanks[i] for i in rng.integers(len(blanks), size=8)]
        cell = min(some, key=lambda c: abs(np.log(c.shape[1] / c.shape[0] * height / width)))
        if 0.6 < cell.shape[1] / cell.shape[0] * height / width < 1.7:
            paper = cv2.resize(cell[:, :: rng.choice((1, -1))], (width, height)).astype(np.float32)
            return (paper / max(1.0, float(np.median(paper)))).clip(0, 1.05)
    paper = np.ones((height, width), np.float32)
    for side, upright in ((height, False), (width, True)):
        for at in (height / 10, side - height / 10):
            if rng.random() < 0.9:
                add_rule(paper, at + rng.normal(0, 1.3), rng, upright)
    return paper
