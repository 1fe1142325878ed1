"""The length estimator: its counter, its network and its class centres (Lu, 3.2 and 3.3)."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator

from tallyhand.jobs.train import Optimiser
from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.pipeline.segment import (
    COLUMNS_A_FRAME,
    GUTTER,
    LENGTHS,
    Counter,
    counter_view,
    line_features,
)
from tallyhand.pipeline.weights import Weights, named

from .material import Strings
from .nets import CounterNet
from .perceptrons import fit_perceptron
from .truth import OwnedLine

_EPOCHS = 5
_LINES_A_STEP = 32
_BATCHES = 100


def learn_counter(strings: Strings, count: int, rng: Generator) -> Weights:
    """The counting network, from `count` made strings."""
    examples = [_with_middles(owned) for owned in _lines(strings, count, rng)]
    torch.manual_seed(int(rng.integers(2**31)))
    optimiser = Optimiser(net := CounterNet())
    order = np.concatenate([rng.permutation(len(examples)) for _ in range(_EPOCHS)])
    steps = np.array_split(order, len(order) // _LINES_A_STEP)
    for done, step in enumerate(steps, 1):
        views, targets = zip(*(examples[i] for i in step), strict=True)
        net.zero_grad()
        logits = net(np.hstack(views))
        torch.nn.functional.cross_entropy(logits, torch.tensor(np.vstack(targets))).backward()
        optimiser.step(_BATCHES * done / len(steps), _BATCHES)
    return {name: value.numpy() for name, value in net.state_dict().items()}


def learn_length(strings: Strings, counter: Counter, count: int, rng: Generator) -> Weights:
    """Two estimators: the thesis's, and one that is also given the counter's counts."""
    structure, counts, lengths = [], [], []
    for owned in _lines(strings, count, rng):
        structure.append(line_features(owned.line))
        counts.append(counter.counts(owned.line))
        lengths.append(min(sum(label < 10 for label in owned.labels), LENGTHS) - 1)
    inputs = {"structural": np.array(structure), "counted": np.hstack([structure, counts])}
    fitted = (named(name, _estimator(rows, np.array(lengths))) for name, rows in inputs.items())
    return {name: array for weights in fitted for name, array in weights.items()}


def _estimator(features: Floats, lengths: Ints) -> Weights:
    network = fit_perceptron(features, lengths, LENGTHS, hidden=60)
    outputs = network(features)
    centres = np.array([outputs[lengths == length].mean(axis=0) for length in range(LENGTHS)])
    return {**named("network", vars(network)), "centres": centres}


def _lines(strings: Strings, count: int, rng: Generator) -> Iterator[OwnedLine]:
    """Mostly touching digits, as many of each length."""
    made = (
        strings.touching(rng, 1 + number % LENGTHS) if number % 5 else strings.any(rng)
        for number in range(count)
    )
    return filter(None, map(OwnedLine.of_string, made))


def _with_middles(owned: OwnedLine) -> tuple[Gray, Floats]:
    view = counter_view(owned.line)
    frames = np.arange(2 * view.shape[1] // COLUMNS_A_FRAME)
    targets = np.zeros((len(frames), 11), np.float32)
    for owner, label in enumerate(owned.labels, 1):
        columns = np.nonzero(owned.owners == owner)[1]
        if label < 10 and len(columns):
            middle = (columns.mean() + GUTTER) / COLUMNS_A_FRAME - 0.25
            targets[:, label] += np.maximum(1 - abs(frames - middle), 0)
    targets[:, 10] = np.maximum(1 - targets.sum(axis=1), 0)
    return view, targets
