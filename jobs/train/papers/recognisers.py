"""Lei's and Ha's own recognisers, which like theirs learn from isolated digits alone."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from sklearn.cluster import KMeans

from tallyhand.jobs.train.synthesis import DigitBank
from tallyhand.kernels.base import Floats, Ints, Mask
from tallyhand.pipeline.classify import Mahalanobis, element_features, network_features
from tallyhand.pipeline.weights import Weights, named

from .perceptrons import fit_perceptron
from .structural import character_samples

# Neither paper gives sizes. These are usual ones, and were not searched.
_SUBSETS = 2
_AXES = 30
_HIDDEN = 60
_LEAST_VARIANCE = 1e-5


def learn_mahalanobis(banks: Sequence[DigitBank], count: int, rng: Generator) -> Weights:
    """Each digit's subsets are clusters of its features."""
    masks, labels = _binary_samples(banks, count, rng)
    features, subsets = element_features(masks), []
    for own in (features[labels == digit] for digit in range(10)):
        clusters = KMeans(_SUBSETS, random_state=0).fit_predict(own)
        subsets += [_spread(own[clusters == subset]) for subset in range(_SUBSETS)]
    means, axes, variances = (
        np.reshape(each, (10, _SUBSETS, *each[0].shape)) for each in zip(*subsets, strict=True)
    )
    return vars(Mahalanobis(means, axes.astype(np.float16), variances))


def learn_two_networks(banks: Sequence[DigitBank], count: int, rng: Generator) -> Weights:
    """The perceptrons on projections and on the contour."""
    masks, labels = _binary_samples(banks, count, rng)
    weights: dict[str, np.ndarray] = {}
    for name, rows in network_features(masks).items():
        weights |= named(name, vars(fit_perceptron(rows, labels, 10, _HIDDEN)))
    return weights


def _binary_samples(
    banks: Sequence[DigitBank], count: int, rng: Generator
) -> tuple[list[Mask], Ints]:
    marks, labels = character_samples(banks, count, rng)
    return [mark > mark.max() / 2 for mark in marks], labels


def _spread(rows: Floats) -> tuple[Floats, Floats, Floats]:
    apart = (rows - rows.mean(axis=0)).astype(np.float64)
    variances, axes = np.linalg.eigh(apart.T @ apart / len(rows))
    kept = np.append(variances[-_AXES:], variances[:-_AXES].mean())
    return rows.mean(axis=0), axes[:, -_AXES:].T, kept.clip(_LEAST_VARIANCE)
