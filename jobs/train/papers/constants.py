"""The constants that Lei and Ha tuned by hand, found here by a search on made strings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import mean_transitions
from tallyhand.pipeline.segment import ContourAnalyser, ShapeAnalyser

from .material import Strings
from .truth import OwnedLine

_LINKS = {"overlap": 0.5, "misalignment": 2.0, "shared segment": 0.5}
FIRST_GUESSES = {
    "contour": {
        **{"alpha": 0.1, "theta": 0.99},
        **{"count beta": 0.3, "height beta": 0.5, "width beta": 0.3, "level beta": 1.0},
        **{"severed ink": 2.0, "one more": 0.6},
    },
    "split-merge": _LINKS | {"spare segment": 5.0, "one more": 0.6, "transitions": 0.1},
    # The search multiplies, so what a paper does not have stays at zero.
    "contour:published": {
        **{"alpha": 0.2, "theta": 0.5},
        **{"count beta": 0.3, "height beta": 0.5, "width beta": 0.3, "level beta": 1.0},
        **{"severed ink": 0.0, "one more": 0.0},
    },
    # Equations 6 to 12 with W_node = 0.5.
    "split-merge:published": {
        **{"overlap": 50.0, "misalignment": 50.0, "shared segment": 0.0},
        **{"spare segment": 42.0, "one more": -1.0, "equation 9's constant": 0.004},
    },
    "junction": _LINKS | {"spare segment": 5.0, "one more": 0.6},
    "junction:rules": _LINKS | {"spare segment": 3.0, "one more": 0.3},
}
"""Where the search starts, in the order of each analyser's `constants`."""
_STEPS = (2.5, 1.6)  # a coarse round of the search, and a finer one


def climb(merit: Callable[[Floats], float], start: Floats, steps: tuple[float, ...]) -> Floats:
    """Each constant in turn is multiplied or divided by a step, and kept where that helps."""
    best, most = start, merit(start)
    for step in steps:
        for index in range(len(start)):
            for factor in (step, 1 / step):
                tried = best * np.where(np.arange(len(best)) == index, factor, 1)
                if (found := merit(tried)) > most:
                    best, most = tried, found
                    break
    return best


def fit_constants(
    analyser: ContourAnalyser | ShapeAnalyser, strings: Strings, count: int, rng: Generator
) -> Floats:
    """The constants with which most of `count` made strings are read, and for Lei cut, rightly."""
    lines = list(strings.lines(rng, count))
    scored = analyser.scored([analyser.cutter.cut(owned.line) for owned in lines])

    def merit(constants: Floats) -> float:
        tried, total = replace(analyser, constants=constants), 0
        for owned, (pieces, scores) in zip(lines, scored, strict=True):
            for text, path in list(tried.paths(pieces, scores).items())[:1]:
                total += text == owned.text
                total += isinstance(tried, ContourAnalyser) and owned.is_cut_by(pieces, path)
        return total

    return climb(merit, analyser.constants, _STEPS)


def measure_transitions(strings: Strings, count: int, rng: Generator) -> Floats:
    """(2, 10): the mean and the spread of each digit's transitions in a row."""
    counts: list[list[float]] = [[] for _ in range(10)]
    for owned in filter(
        None, (OwnedLine.of_string(strings.touching(rng, 1)) for _ in range(count))
    ):
        mask = owned.line.mask
        counts[owned.labels[0]].append(mean_transitions(mask[mask.any(axis=1)]))
    every = [count for found in counts for count in found]
    return np.array([(np.mean(c or every), np.std(c or every) + 0.1) for c in counts]).T
