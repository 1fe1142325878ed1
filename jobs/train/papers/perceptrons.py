"""Fitting the plain networks."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from tallyhand.kernels.base import Floats, Ints
from tallyhand.pipeline.weights import Perceptron


def fit_perceptron(features: Floats, labels: Ints, classes: int, hidden: int) -> Perceptron:
    """An output for each class. A label of `classes` or more wants all of them low."""
    mean, spread = features.mean(axis=0), features.std(axis=0) + 0.01
    targets = labels[:, None] == np.arange(classes)
    network = MLPClassifier(
        (hidden,), alpha=0.01, batch_size=min(128, len(labels)), warm_start=True, random_state=0
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for rate, epochs in ((0.004, 25), (0.0005, 10)):
            network.set_params(learning_rate_init=rate, max_iter=epochs)
            network.fit(((features - mean) / spread).astype(np.float32), targets)
    (first, second), (first_bias, second_bias) = network.coefs_, network.intercepts_
    first = first.astype(np.float64) / spread[:, None]
    return Perceptron(first, first_bias - mean @ first, second, second_bias)
