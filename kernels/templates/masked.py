"""Matching only where a template has ink, so that a neighbour's ink does no harm (Lu, 6.2.3)."""

import numpy as np

from tallyhand.kernels.base import Floats

from .features import CELLS, doubled_directions
from .match import blend
from .normalize import SIDE
from .spline import POINTS, basis, slopes

THETA = 0.25  # the thesis's


class MaskedTemplates:
    """Equations 6.6 and 6.7 on the grid of the directions, as three matrix products."""

    def __init__(self, templates: Floats) -> None:
        self._classes = len(templates)
        points = templates.reshape(-1, POINTS, POINTS)
        heights = (basis(CELLS) @ points @ basis(CELLS).T).reshape(len(points), -1)
        self._regions = (heights >= THETA).astype(points.dtype)
        self._heights = heights * self._regions
        self._energies = (self._heights**2).sum(axis=1)
        directions = doubled_directions(*slopes(points, CELLS)).reshape(len(points), 2, -1)
        shares = self._regions / self._regions.sum(axis=1, keepdims=True).clip(1)
        self._directions = (directions * shares[:, None]).reshape(len(points), -1)

    def class_scores(self, maps: Floats) -> Floats:
        """Each distance map's (n, 64, 64) similarity to the best template of each class."""
        count, step = len(maps), SIDE // CELLS
        cells = maps.reshape(count, CELLS, step, SIDE).mean(axis=2)
        cells = cells.reshape(count, CELLS, CELLS, step).mean(axis=3)
        along_y, along_x = np.gradient(cells * CELLS, axis=(1, 2))
        directions = doubled_directions(along_x, along_y).reshape(count, -1)
        flat = cells.reshape(count, -1)
        energies = np.maximum(flat**2 @ self._regions.T, 1e-6)
        errors_less_one = (self._energies - 2 * flat @ self._heights.T) / energies
        similarities = blend(errors_less_one, directions @ self._directions.T)
        return similarities.reshape(count, self._classes, -1).max(axis=2)
