"""Template extraction by a network whose hidden nodes are the templates (Lu, 4.2.2)."""

import numpy as np

from tallyhand.kernels.base import Floats

from .features import fit_templates, template_features
from .gradient import similarity_gradient
from .match import similarities

# The thesis gives no constants: these were chosen on training digits.
_EPOCHS = 10
_BATCH = 64
_LEARNING_RATE = 25.0


def random_templates(digits: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Templates (count, 11, 11) fitted to as many different digits, drawn at random."""
    return fit_templates(digits[rng.choice(len(digits), count, replace=False)])


def extract_templates(digits: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Templates (count, 11, 11) for the feature rows of one class.

    The class's output node takes its best hidden node (4.38) and should give 1. The delta rule
    (4.39) moves that winner alone.
    """
    templates = random_templates(digits, count, rng)
    for epoch in range(_EPOCHS):
        rate = _LEARNING_RATE * (1 - epoch / _EPOCHS)
        order = rng.permutation(len(digits))
        for start in range(0, len(digits), _BATCH):
            batch = digits[order[start : start + _BATCH]]
            hidden = similarities(template_features(templates), batch)
            winners = hidden.argmax(axis=0)
            # The winner of several digits of a batch takes their mean step, or it overshoots.
            errors = (1 - hidden.max(axis=0)) / np.bincount(winners)[winners]
            templates += rate * similarity_gradient(templates, batch, winners, errors)
    return templates
