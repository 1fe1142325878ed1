"""A fitness that also counts the digits of other classes.

Each digit has a bar. For one of the class's own, that is its best similarity to another class;
for a rival, its best similarity to its true class. Clearing the bar is a reward on an own digit
and a penalty on a rival. Own digits also count by plain similarity, as in Lu's fitness, which
keeps the templates looking like digits.
"""

import numpy as np

from tallyhand.kernels.base import Floats

from .features import template_features
from .gradient import similarity_gradient
from .match import similarities

RIVAL_WEIGHT = -0.5
"""An own digit has weight 1."""
# Both were chosen on training digits.
_SOFTNESS = 0.02  # in similarity: how gradually a bar is cleared
_LIKENESS = 7  # the weight of plain similarity against that of clearing the bar


def margin_values(phi: Floats, bars: Floats, weights: Floats) -> Floats:
    """What each similarity (templates, digits) is worth, before its digit's weight."""
    return _clearance(phi, bars) + _likeness(weights) * phi


def margin_gradient(templates: Floats, digits: Floats, bars: Floats, weights: Floats) -> Floats:
    """The gradient (n, 11, 11) of the templates' fitness on these digits."""
    phi = similarities(template_features(templates), digits)
    cleared = _clearance(phi.max(axis=0), bars)
    slope = cleared * (1 - cleared) / _SOFTNESS + _likeness(weights)
    return similarity_gradient(templates, digits, phi.argmax(axis=0), weights * slope)


def _clearance(phi: Floats, bars: Floats) -> Floats:
    return 1 / (1 + np.exp((bars - phi) / _SOFTNESS))


def _likeness(weights: Floats) -> Floats:
    return np.float32(_LIKENESS) * (weights > 0)
