"""The thesis's classifiers, learnt from the pieces that a cutter makes."""

import numpy as np
import torch
from numpy.random import Generator
from sklearn.cluster import KMeans

from tallyhand.jobs.train.synthesis import non_digit
from tallyhand.kernels.base import Floats, Ints, Mask
from tallyhand.pipeline.classify import (
    Features,
    Prototypes,
    combiner_inputs,
    module_outputs,
    prototype_features,
)
from tallyhand.pipeline.segment import NOT_ONE, Cutter, specks
from tallyhand.pipeline.weights import Weights, named

from .material import Strings
from .perceptrons import fit_perceptron
from .truth import choose_pieces

_HIDDEN = {"structural": 36, "directional": 45, "intensity": 36, "combiner": 31}
_PROTOTYPES_A_CLASS = 100
_EPOCHS = 8


def cut_samples(
    strings: Strings, cutter: Cutter, count: int, rng: Generator
) -> tuple[list[Mask], Ints]:
    """From `count` strings: their digits, wrong cuts, and a few of Lu's non-digits."""
    masks, labels = [], []
    for owned in strings.lines(rng, count):
        pieces = cutter.cut(owned.line)
        found = owned.piece_labels(pieces)
        chosen = choose_pieces(pieces, found, len(owned.labels), rng)
        chosen = chosen[~specks(pieces)[chosen]]
        masks += pieces.only(chosen).masks()
        labels += found[chosen].tolist()
    joined = (non_digit(strings.bank(rng), rng) == 0 for _ in range(count // 4))
    masks += [mask for mask in joined if mask.any()]
    return masks, np.array(labels + [NOT_ONE] * (len(masks) - len(labels)))


def learn_modules(masks: list[Mask], labels: Ints, templates: Floats, masked: bool) -> Weights:
    """The multi-module classifier's networks, and then its combiner on their outputs."""
    features = Features(templates, masked)(masks)
    networks = {
        name: fit_perceptron(rows, labels, 10, _HIDDEN[name])
        for name, rows in features.items()
        if name != "templates"
    }
    inputs = combiner_inputs(module_outputs(networks, features))
    networks["combiner"] = fit_perceptron(inputs, labels, 10, _HIDDEN["combiner"])
    return {k: v for name, net in networks.items() for k, v in named(name, vars(net)).items()}


def learn_prototypes(masks: list[Mask], labels: Ints, rng: Generator) -> Prototypes:
    """Cluster centres, then moved by gradient descent on the nearest-neighbour rule's errors."""
    features = prototype_features([masks[i] for i in np.flatnonzero(labels < 10)])
    labels = labels[labels < 10]
    count = max(1, min(_PROTOTYPES_A_CLASS, np.bincount(labels, minlength=10).min() // 4))
    clusters = (KMeans(count, random_state=0).fit(features[labels == d]) for d in range(10))
    points = torch.tensor(np.array([c.cluster_centers_ for c in clusters]), requires_grad=True)
    optimiser = torch.optim.Adam([points], lr=0.003)
    for _ in range(_EPOCHS):
        for rows in np.array_split(rng.permutation(len(labels)), len(labels) // 128 + 1):
            squares = torch.cdist(torch.tensor(features[rows]), points.flatten(0, 1)) ** 2
            nearest = squares.view(len(rows), 10, count).amin(dim=2)
            truth = torch.tensor(labels[rows])
            # The distance also rejects non-digits, so prototypes must stay among their digits.
            drift = nearest.gather(1, truth[:, None]).mean()
            optimiser.zero_grad()
            (torch.nn.functional.cross_entropy(-nearest, truth) + 0.02 * drift).backward()
            optimiser.step()
    prototypes = points.detach().numpy()
    distances = Prototypes(prototypes, np.ones(10)).distances(features)
    right = distances.argmin(axis=1) == labels
    means = [distances[right & (labels == digit), digit].mean() for digit in range(10)]
    return Prototypes(prototypes, np.array(means))
