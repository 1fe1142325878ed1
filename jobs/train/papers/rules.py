"""Fuzzy rules that rank cutting paths, read off a decision tree (Lu, 5.4.1.2)."""

import numpy as np
from numpy.random import Generator
from sklearn.tree import DecisionTreeClassifier

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import FuzzyRules
from tallyhand.pipeline.segment import find_paths

from .material import Strings
from .truth import RIGHT_CUT

_MOST_RULES = 96
_EXTENSION = 0.2


def learn_rules(strings: Strings, count: int, rng: Generator) -> FuzzyRules:
    """From the paths of `count` made strings, which their pixels' owners show as right or wrong."""
    properties, good = [], []
    for owned in strings.lines(rng, count):
        paths = find_paths(owned.line)
        errors = owned.cut_errors(paths.borders).min(axis=1, initial=np.inf)
        properties.append(paths.properties[paths.severed > 0])
        good.append(errors[paths.severed > 0] <= RIGHT_CUT)
    return rules_of_tree(np.concatenate(properties), np.concatenate(good))


def rules_of_tree(features: Floats, good: np.ndarray) -> FuzzyRules:
    """A rule for each leaf. Its output is graded by the leaf's share of good paths."""
    tree = DecisionTreeClassifier(
        criterion="entropy",
        max_leaf_nodes=_MOST_RULES,
        min_samples_leaf=20,
        class_weight="balanced",
        random_state=0,
    ).fit(features, good)
    nodes, unbounded = tree.tree_, np.full(features.shape[1], np.inf)
    leaves, pending = [], [(0, -unbounded, unbounded)]
    while pending:
        node, above, at_most = pending.pop()
        if nodes.children_left[node] < 0:
            share = nodes.value[node, 0] @ tree.classes_
            leaves.append((above, at_most, max(share, 1 - share), 2 * share - 1))
            continue
        split = np.arange(len(unbounded)) == nodes.feature[node]
        threshold = nodes.threshold[node]
        pending.append((nodes.children_left[node], above, np.where(split, threshold, at_most)))
        pending.append((nodes.children_right[node], np.where(split, threshold, above), at_most))
    lows, highs, weights, outputs = map(np.array, zip(*leaves, strict=True))
    return FuzzyRules(lows, highs, weights, outputs, np.array([_EXTENSION]))
