"""Parting a class's digits by style, so that islands begin with different templates."""

import numpy as np

from tallyhand.kernels.base import Floats, Ints

from .features import HEIGHTS


def order_by_style(digits: Floats, bounds: list[int]) -> Ints:
    """An order of feature rows in which each run between two `bounds` holds similar digits.

    The rows are halved, and halved again, along their heights' first principal axis. `bounds` run
    from 0 to the number of rows.
    """
    if len(bounds) <= 2:
        return np.arange(len(digits))
    heights = digits[:, : HEIGHTS - 1] - digits[:, : HEIGHTS - 1].mean(axis=0)
    order = np.argsort(heights @ np.linalg.eigh(heights.T @ heights)[1][:, -1], kind="stable")
    middle = len(bounds) // 2
    first, second = np.split(order, [bounds[middle]])
    later = [bound - bounds[middle] for bound in bounds[middle:]]
    halves = (first, bounds[: middle + 1]), (second, later)
    return np.concatenate([rows[order_by_style(digits[rows, :HEIGHTS], at)] for rows, at in halves])
