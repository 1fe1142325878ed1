"""Decision rules with soft thresholds (Lu, 5.4.1.2 and 5.4.2)."""

from typing import NamedTuple

import numpy as np

from tallyhand.kernels.base import Floats, jit


class FuzzyRules(NamedTuple):
    """Rules that each bound some of a path's properties, and vote on the path."""

    above: Floats
    """(rules, features): the rule wants the feature above this; -inf where it does not care."""
    at_most: Floats
    weights: Floats
    outputs: Floats
    """From -1 for a bad path to 1 for a good one."""
    extension: Floats
    """Alpha: a threshold fades out over this share of its own size."""

    def grade(self, features: Floats) -> Floats:
        """Equations 5.12 to 5.15, for (n, features). Zero where no rule fires."""
        return _grade(
            features, self.above, self.at_most, self.weights, self.outputs, self.extension[0]
        )


@jit
def _grade(
    features: Floats, above: Floats, at_most: Floats, weights: Floats, outputs: Floats, alpha: float
) -> Floats:
    grades = np.zeros(len(features))
    for i in range(len(features)):
        total = 0.0
        for rule in range(len(weights)):
            fired = weights[rule]
            for k in range(features.shape[1]):
                passed = min(max(features[i, k], above[rule, k]), at_most[rule, k])
                if passed != features[i, k]:
                    fired *= max(1 - abs(features[i, k] - passed) / (alpha * abs(passed) + 1e-9), 0)
            grades[i] += fired * outputs[rule]
            total += fired
        grades[i] /= max(total, 1e-12)
    return grades
