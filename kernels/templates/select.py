"""Choosing the next parents from the offspring (Lu, 4.2.3.2).

`values` is (offspring, digits), with nothing below zero. A digit counts with the highest value
that any chosen offspring has for it.
"""

import numpy as np

from tallyhand.kernels.base import Floats, Ints, jit

TOP = 100
"""N_top: how many of each digit's best offspring the fast selection looks at."""


def set_fitness(values: Floats, weights: Floats) -> float:
    """The fitness of all these templates together: equation 4.41, where the weights are 1."""
    return float((values.max(axis=0).astype(np.float64) * weights).sum())


def fast_selection(values: Floats, count: int, top: int = TOP) -> Ints:
    """Pick `count` offspring, each the one that adds most over the digits' best few."""
    top = min(top, len(values))
    by_digit = np.ascontiguousarray(values.T)
    listed = np.argpartition(by_digit, -top, axis=1)[:, -top:]
    return _pick_greedily(
        np.ascontiguousarray(listed), np.take_along_axis(by_digit, listed, 1), len(values), count
    )


def swap_selection(values: Floats, weights: Floats, count: int) -> Ints:
    """Start from the first `count` offspring, and let each other one replace one where it gains.

    Weights may be negative, for digits that the templates should not match. A list of each
    digit's best few cannot show that harm, so this looks at every value.
    """
    return _swap_eagerly(np.ascontiguousarray(values), weights, count)


@jit
def _pick_greedily(listed: Ints, values: Floats, offspring: int, count: int) -> Ints:
    chosen = np.empty(count, np.int64)
    covered = np.zeros(len(listed))
    for place in range(count):
        gains = np.zeros(offspring)
        for digit in range(len(listed)):
            for rank in range(listed.shape[1]):
                gains[listed[digit, rank]] += max(values[digit, rank] - covered[digit], 0.0)
        gains[chosen[:place]] = -1
        chosen[place] = gains.argmax()
        for digit in range(len(listed)):
            for rank in range(listed.shape[1]):
                if listed[digit, rank] == chosen[place]:
                    covered[digit] = max(covered[digit], values[digit, rank])
    return chosen


@jit
def _swap_eagerly(values: Floats, weights: Floats, count: int) -> Ints:
    # With each digit's best and second value at hand, one pass prices all `count` swaps.
    digits = values.shape[1]
    chosen = np.arange(count)
    best, second = np.zeros(digits, values.dtype), np.zeros(digits, values.dtype)
    holder = np.zeros(digits, np.int64)
    for digit in range(digits):
        best[digit], second[digit], holder[digit] = _best_two(values, chosen, digit)
    for newcomer in range(count, len(values)):
        gain, losses = 0.0, np.zeros(count)
        for digit in range(digits):
            value = values[newcomer, digit]
            if value > best[digit]:
                gain += weights[digit] * (value - best[digit])
            else:
                losses[holder[digit]] += weights[digit] * (best[digit] - max(value, second[digit]))
        place = losses.argmin()
        if gain - losses[place] > 1e-5:
            leaver, chosen[place] = chosen[place], newcomer
            for digit in range(digits):
                if max(values[leaver, digit], values[newcomer, digit]) >= second[digit]:
                    best[digit], second[digit], holder[digit] = _best_two(values, chosen, digit)
    return chosen


@jit
def _best_two(values: Floats, chosen: Ints, digit: int) -> tuple[float, float, int]:
    best, second, holder = 0.0, 0.0, 0
    for place in range(len(chosen)):
        value = values[chosen[place], digit]
        if value > best:
            best, second, holder = value, best, place
        elif value > second:
            second = value
    return best, second, holder
