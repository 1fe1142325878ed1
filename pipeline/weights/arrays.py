"""Learnt numbers by name, and the plain network that several classifiers are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy.special import expit

from tallyhand.kernels.base import Floats

Weights: TypeAlias = Mapping[str, np.ndarray]


def below(weights: Weights, prefix: str) -> dict[str, np.ndarray]:
    """The arrays named `prefix/...`, by the rest of their names."""
    start = f"{prefix}/"
    return {name.removeprefix(start): w for name, w in weights.items() if name.startswith(start)}


def named(prefix: str, weights: Weights) -> dict[str, np.ndarray]:
    """The arrays with `prefix/` before their names."""
    return {f"{prefix}/{name}": array for name, array in weights.items()}


@dataclass(frozen=True)
class Perceptron:
    """One hidden layer."""

    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats

    @classmethod
    def of(cls, weights: Weights, prefix: str) -> Self:
        return cls(**below(weights, prefix))

    def __call__(self, features: Floats) -> Floats:
        """Each output runs from 0 to 1 on its own, so all can be low."""
        activity = np.maximum(features @ self.hidden + self.hidden_bias, 0)
        return expit(activity @ self.output + self.output_bias)
