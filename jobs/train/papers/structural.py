"""The classifiers that describe strokes: Jou's tree, and Jayarathna's rule base."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from sklearn.model_selection import cross_val_score
from sklearn.tree import DecisionTreeClassifier

from tallyhand.jobs.train.synthesis import DigitBank, enlarged
from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.features import Thresholds, find_strokes, tree_questions
from tallyhand.pipeline.classify import PrimitiveTree, RuleBase
from tallyhand.pipeline.segment import CHARACTERS, describe

from .constants import climb

_FIRST_GUESS = Thresholds(curved=0.18, level=40, near=0.05, far=0.9)
_SEARCH_SAMPLES = 2500
_SMALLEST_LEAF = 4


def learn_tree(banks: Sequence[DigitBank], count: int, rng: Generator) -> PrimitiveTree:
    """Jou's thresholds by a search, and then the tree, from `count` digits."""
    marks, labels = character_samples(banks, count, rng)
    strokes = [find_strokes(mark / np.float32(255)) for mark in marks]
    tree = DecisionTreeClassifier(
        criterion="entropy", min_samples_leaf=_SMALLEST_LEAF, random_state=0
    )

    def answers(thresholds: Floats, most: int | None = None) -> Floats:
        return np.array([tree_questions(s, Thresholds(*thresholds)) for s in strokes[:most]])

    def merit(thresholds: Floats) -> float:
        some = answers(thresholds, _SEARCH_SAMPLES)
        return cross_val_score(tree, some, labels[: len(some)], cv=3).mean()

    thresholds = climb(merit, np.array(_FIRST_GUESS), (1.3,))
    nodes = tree.fit(answers(thresholds), labels).tree_
    counts = nodes.value[:, 0] * nodes.n_node_samples[:, None] + 0.05
    return PrimitiveTree(
        thresholds,
        nodes.feature.astype(np.int16),
        nodes.threshold.astype(np.float32),
        np.column_stack([nodes.children_left, nodes.children_right]).astype(np.int32),
        (counts / counts.sum(axis=1, keepdims=True)).astype(np.float16),
    )


def learn_rule_base(banks: Sequence[DigitBank], count: int, rng: Generator) -> RuleBase:
    """One rule for each different description among `count` characters."""
    marks, labels = character_samples(banks, count, rng)
    described = zip((describe(mark > 100) for mark in marks), labels, strict=True)
    rules = {(terms.tobytes(), label): terms for terms, label in described if len(terms)}
    starts = np.cumsum([0, *map(len, rules.values())])
    return RuleBase(np.concatenate([*rules.values()]), starts, np.array([k for _, k in rules]))


def character_samples(
    banks: Sequence[DigitBank], count: int, rng: Generator
) -> tuple[list[Gray], np.ndarray]:
    """About `count` marks and their labels, shuffled; distorted copies make up a small bank."""
    found = [
        (mark, CHARACTERS.index(char))
        for bank in banks
        for char, marks in enlarged(bank, max(3, count // len(banks) // len(bank)), rng).items()
        for mark in marks
    ]
    order = rng.permutation(len(found))
    return [found[i][0] for i in order], np.array([found[i][1] for i in order])
