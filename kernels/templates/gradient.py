"""How the similarity changes with the control points, in place of Lu's 4.34 to 4.37."""

import numpy as np

from tallyhand.kernels.base import Floats, Ints

from .features import CELLS, FLAT_SLOPE, HEIGHTS, doubled_directions
from .match import HEIGHT_WEIGHT, SMOOTHING, height_similarity
from .spline import basis, project_surfaces, slopes


def similarity_gradient(
    templates: Floats, digits: Floats, winners: Ints, weights: Floats
) -> Floats:
    """The gradient (n, 11, 11) of the sum of `weights[i] * phi(digits[i], templates[winners[i]])`.

    Both measures are linear in a digit's features once phi 1 is known, so the digits of each
    template are summed first, and the rest is done once a template.
    """
    shares = np.zeros((len(templates), len(digits)), digits.dtype)
    shares[winners, np.arange(len(digits))] = weights
    heights = _height_gradient(templates, digits[:, :HEIGHTS], winners, shares)
    directions = _direction_gradient(templates, shares @ digits[:, HEIGHTS:])
    return HEIGHT_WEIGHT * heights + (1 - HEIGHT_WEIGHT) * directions


def _height_gradient(templates: Floats, digits: Floats, winners: Ints, shares: Floats) -> Floats:
    projected = project_surfaces(templates)
    energy = (projected * templates).sum(axis=(1, 2))
    overlap = (templates.reshape(len(templates), -1)[winners] * digits[:, :-1]).sum(axis=1)
    phi = height_similarity(1 - 2 * overlap + energy[winners] * digits[:, -1])
    summed = (shares * (-SMOOTHING * phi * (1 - phi / 2))) @ digits
    return 2 * (projected * summed[:, -1, None, None] - summed[:, :-1].reshape(templates.shape))


def _direction_gradient(templates: Floats, summed: Floats) -> Floats:
    along_x, along_y = slopes(templates, CELLS)
    wanted = summed.reshape(len(templates), 2, CELLS, CELLS)
    cosine, sine = wanted[:, 0], wanted[:, 1]
    agreement = (wanted * doubled_directions(along_x, along_y)).sum(axis=1)
    scale = 1 / (CELLS**2 * (along_x**2 + along_y**2 + FLAT_SLOPE**2))
    by_x = (sine * along_y + (cosine - agreement) * along_x) * scale
    by_y = (sine * along_x - (cosine + agreement) * along_y) * scale
    value, slope = basis(CELLS), basis(CELLS, 1)
    return value.T @ by_x @ slope + slope.T @ by_y @ value
