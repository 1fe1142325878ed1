"""Lu's similarity of digits and templates (equations 4.21 to 4.23), as two matrix products."""

import numpy as np

from tallyhand.kernels.base import Floats

from .features import HEIGHTS, template_features
from .spline import POINTS

HEIGHT_WEIGHT = 0.25
"""Gamma 1. The directions have the rest."""
SMOOTHING = 2.0
"""C_s."""
BLOCK = 256
"""Digits matched at a time."""


def height_similarity(error: Floats) -> Floats:
    """Phi 1, from the relative squared error."""
    return 2 / (1 + np.exp(np.minimum(SMOOTHING * error, 60)))


def blend(height_products: Floats, direction_products: Floats) -> Floats:
    """Phi, from the dot products of the two parts of the feature rows."""
    heights = height_similarity(1 + height_products)
    return HEIGHT_WEIGHT * heights + (1 - HEIGHT_WEIGHT) / 2 * (1 + direction_products)


def similarities(templates: Floats, digits: Floats) -> Floats:
    """Phi for all pairs of feature rows, (templates, digits), from 0 to 1."""
    return blend(
        templates[:, :HEIGHTS] @ digits[:, :HEIGHTS].T,
        templates[:, HEIGHTS:] @ digits[:, HEIGHTS:].T,
    )


def class_scores(templates: Floats, digits: Floats, block: int = BLOCK) -> Floats:
    """Each digit's similarity to the best template of each class, (digits, classes).

    `templates` are control points (classes, n, 11, 11) and `digits` feature rows. Beside the
    result, memory holds one block of pairs, however many digits there are.
    """
    classes, per_class = templates.shape[:2]
    features = template_features(templates.reshape(-1, POINTS, POINTS))
    scores = np.empty((len(digits), classes), features.dtype)
    for start in range(0, len(digits), block):
        pairs = similarities(features, digits[start : start + block].astype(features.dtype))
        scores[start : start + block] = pairs.reshape(classes, per_class, -1).max(axis=1).T
    return scores
