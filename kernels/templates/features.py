"""Digits and templates as rows whose dot products give Lu's two similarity measures.

A row has two parts. The dot product of the height parts is the relative squared error of
equation 4.22, less one. That of the direction parts is the mean cosine of twice the angle
between the gradients, which is linear in the mean squared cosine of equation 4.23.
"""

import numpy as np

from tallyhand.kernels.base import Floats

from .normalize import SIDE
from .spline import POINTS, fit, project, project_surfaces, slopes

CELLS = 16
"""Directions are compared on a grid of this many cells a side."""
FLAT_SLOPE = 1.0
"""A slope much below this, per side of the frame, has no direction."""

HEIGHTS = POINTS**2 + 1
WIDTH = HEIGHTS + 2 * CELLS**2


def digit_features(maps: Floats) -> Floats:
    """Distance maps (n, 64, 64), none all zero, as rows (n, 634)."""
    count, step = len(maps), SIDE // CELLS
    energy = (maps * maps).mean(axis=(1, 2))[:, None]
    along_y, along_x = map(np.asarray, np.gradient(maps * SIDE, axis=(1, 2)))
    directions = doubled_directions(along_x, along_y)
    rows = sum(directions[:, :, offset::step] for offset in range(step))
    cells = sum(np.asarray(rows)[..., offset::step] for offset in range(step))
    parts = [
        project(maps).reshape(count, POINTS**2) / energy,
        1 / energy,
        np.reshape(cells, (count, WIDTH - HEIGHTS)) / step**2,
    ]
    return np.concatenate(parts, axis=1)


def template_features(templates: Floats) -> Floats:
    """Control points (n, 11, 11) as rows (n, 634)."""
    count = len(templates)
    parts = [
        -2 * templates.reshape(count, -1),
        (project_surfaces(templates) * templates).sum(axis=(1, 2))[:, None],
        doubled_directions(*slopes(templates, CELLS)).reshape(count, -1) / CELLS**2,
    ]
    return np.concatenate(parts, axis=1)


def fit_templates(digits: Floats) -> Floats:
    """The template (n, 11, 11) nearest to each digit's own distance map."""
    projections = digits[:, : HEIGHTS - 1] / digits[:, HEIGHTS - 1, None]
    return fit(projections.reshape(-1, POINTS, POINTS))


def doubled_directions(along_x: Floats, along_y: Floats) -> Floats:
    """Gradients (n, h, w) as the cosine and sine of twice their angle, (n, 2, h, w)."""
    xx, yy = along_x * along_x, along_y * along_y
    scale = 1 / (xx + yy + FLAT_SLOPE**2)
    return np.stack([(xx - yy) * scale, 2 * along_x * along_y * scale], axis=1)
