"""Thresholds tested in a fixed sequence, by exact binomial bounds.

This is Learn then Test (Angelopoulos et al., 2021). The sequence is fixed before any answer is
seen, and ends at the first threshold that fails, so all the tests share one chance of `RISK`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.stats import binom

from tallyhand.kernels.base import Floats, Ints, Mask

RISK = 0.05
"""The chance, over the draw of the sample, that a certificate is untrue."""
LEVELS = 10_000
"""Thresholds are whole numbers of these parts of one."""

# These only say where the answers are best spent: no choice of them can make a bound untrue.
# They are cautious guesses, whose cost `benchmarks.certifying` shows.
_STEPS = 20
_WIDEST = 2.0  # no threshold is tried whose own confidences predict this many times the bound
_DISTRUST = 2.0  # the errors that are planned for, as a multiple of those predicted
_UNFORESEEN = 0.2  # and those that no confidence shows, as a share of the bound
_GOOD_CHANCE = 0.8
_LARGEST_ADVISED = 10  # times the least sample


@dataclass(frozen=True)
class Plan:
    size: int
    thresholds: tuple[float, ...]
    """In the order of testing, the strictest first. The sample is of fields that reach the last."""
    fields: tuple[int, ...]
    """How many of the archive's reach each."""
    chance: float
    """A cautious guess that the first test passes."""


def least_sample(max_error: float) -> int:
    """So many fields, all of them right, prove the bound; no fewer can."""
    return math.ceil(math.log(RISK) / math.log1p(-max_error))


def levels_of(confidences: Floats) -> Ints:
    """The highest level that each reaches. Stored confidences have six decimals."""
    return np.rint(confidences * 1_000_000).astype(np.int64) * LEVELS // 1_000_000


def make_plan(counts: Ints, max_error: float, size: int | None = None) -> Plan:
    """From the archive's count of fields at each level, and never from an answer.

    With no `size`, it is the smallest that has a good chance.
    """
    if size is None:
        least = least_sample(max_error)
        sizes = (math.ceil(n * least / 20) * 10 for n in range(4, 2 * _LARGEST_ADVISED + 1))
        plans = [make_plan(counts, max_error, each) for each in sizes]
        return next((plan for plan in plans if plan.chance >= _GOOD_CHANCE), plans[-1])
    levels = np.flatnonzero(counts)[::-1]
    fields = counts[levels].cumsum()
    predicted = (counts[levels] * (1 - levels / LEVELS)).cumsum() / fields
    size = min(size, int(fields[-1]))
    last = max((predicted <= _WIDEST * max_error).sum() - 1, fields.searchsorted(size))
    sampled = fields[: last + 1] * size // fields[last]
    feared = np.minimum(_DISTRUST * predicted[: last + 1] + _UNFORESEEN * max_error, max_error)
    chances = binom.cdf(_most_wrong(sampled, max_error), sampled, feared)
    first = last - int(chances[::-1].argmax())
    steps = np.unique(fields.searchsorted(np.linspace(fields[first], fields[last], _STEPS)))
    thresholds = tuple((levels[steps] / LEVELS).tolist())
    return Plan(size, thresholds, tuple(fields[steps].tolist()), float(chances[first]))


def steps_passed(plan: Plan, confidences: Floats, wrong: Mask, max_error: float) -> int:
    """How many of the plan's thresholds the sample proves, before the first that it does not."""
    reach = confidences >= np.array(plan.thresholds)[:, None]
    proven = binom.cdf((reach & wrong).sum(axis=1), reach.sum(axis=1), max_error) <= RISK
    return int(proven.cumprod().sum())


def _most_wrong(sampled: Ints, max_error: float) -> Floats:
    """With which a sample still passes: -1 where it is too small to."""
    return binom.ppf(RISK, sampled, max_error) - 1
