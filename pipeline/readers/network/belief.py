"""Probabilities by text, before calibration."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.ctc import steered_sequences
from tallyhand.pipeline.base import tidy

from .alphabet import NO_NUMBER, SYMBOLS, texts_of

Belief = dict[str, float]
"""Where "" is blank, and NO_NUMBER is ink but no number."""

# Writing that was not the first choice of line may be a note or a neighbour's.
_OTHER_LINE_TRUST = 0.85


def belief_of(sequences: list[tuple[list[int], float]]) -> Belief:
    """From sequences of labels, each with its probability."""
    belief: Belief = defaultdict(float)
    for labels, probability in sequences:
        texts = texts_of(tuple(labels))
        for text in texts:
            belief[text] += probability / len(texts)
    return belief or {NO_NUMBER: 0.5}


def steered(frames: Floats, may_begin: Callable[[str], bool]) -> Belief:
    """The numbers that the frames may say, of those whose beginnings pass the test."""
    found = belief_of(steered_sequences(frames, _on_labels(may_begin)))
    return ranked({text: p for text, p in found.items() if text not in ("", NO_NUMBER)})


@lru_cache(maxsize=256)
def _on_labels(may_begin: Callable[[str], bool]) -> Callable[[tuple[int, ...]], Mask]:
    @lru_cache(maxsize=2000)
    def next_labels(labels: tuple[int, ...]) -> Mask:
        start = "".join(SYMBOLS[label - 1] for label in labels)
        texts = (start + symbol for symbol in SYMBOLS)
        # A closing stop or dash is no part of the number.
        allowed = (NO_NUMBER not in t and (may_begin(t) or may_begin(tidy(t))) for t in texts)
        return np.array([False, *allowed])

    return next_labels


def mean(beliefs: Sequence[Belief]) -> Belief:
    """Text by text."""
    found: Belief = defaultdict(float)
    for belief in beliefs:
        for text, probability in belief.items():
            found[text] += probability / len(beliefs)
    return found


def or_else(first: Belief, second: Belief) -> Belief:
    """Where the first place holds no number, the field's number may be in the second."""
    combined: Belief = defaultdict(float, first)
    for nothing in ("", NO_NUMBER):
        for text, probability in second.items():
            if text and text != nothing:
                moved = first.get(nothing, 0.0) * probability * _OTHER_LINE_TRUST
                combined[text] += moved
                combined[nothing] -= moved
    return combined


def number_share(belief: Belief) -> float:
    """The probability of any number at all."""
    return 1 - belief.get("", 0.0) - belief.get(NO_NUMBER, 0.0)


def sense(text: str) -> str:
    """A point and a comma are one sign: hands do not tell them apart, and no value differs."""
    return text.replace(",", ".")


def ranked(belief: Belief) -> Belief:
    """The likeliest first, with one entry for each `sense`, in its likeliest spelling."""
    spellings: dict[str, str] = {}
    merged: Belief = defaultdict(float)
    for text, probability in sorted(belief.items(), key=lambda item: (-item[1], item[0])):
        merged[spellings.setdefault(sense(text), text)] += probability
    return dict(sorted(merged.items(), key=lambda item: -item[1]))


def log_odds(probability: float) -> float:
    """Bounded, so that certainty stays finite."""
    bounded = min(max(probability, 1e-5), 1 - 1e-5)
    return math.log(bounded / (1 - bounded))


def shares(scores: Floats) -> Floats:
    """A softmax. On a dozen numbers, SciPy's takes five times as long."""
    weights = np.exp(scores - scores.max())
    return weights / weights.sum()
