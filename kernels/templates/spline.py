"""The cubic B-spline surface on 11 x 11 control points (Lu, equations 4.16 to 4.20)."""

from functools import cache

import numpy as np

from tallyhand.kernels.base import Floats

from .normalize import SIDE

POINTS = 11
_DEGREE = 3
KNOTS = np.pad(np.linspace(0, 1, POINTS - _DEGREE + 1), _DEGREE, mode="edge")


@cache
def basis(side: int = SIDE, derivative: int = 0) -> Floats:
    """The basis functions (side, 11) at the centres of `side` equal steps from 0 to 1."""
    from scipy.interpolate import BSpline  # slow to import, and most runs match no template

    centres = (np.arange(side) + 0.5) / side
    values = BSpline(KNOTS, np.eye(POINTS), _DEGREE)(centres, derivative).astype(np.float32)
    values.flags.writeable = False
    return values


def surfaces(templates: Floats) -> Floats:
    """Control points (..., 11, 11) as surfaces (..., 64, 64)."""
    return basis() @ templates @ basis().T


def slopes(templates: Floats, side: int) -> tuple[Floats, Floats]:
    """The surfaces' derivatives along x and along y, each (..., side, side)."""
    value, slope = basis(side), basis(side, 1)
    return value @ templates @ slope.T, slope @ templates @ value.T


def project(maps: Floats) -> Floats:
    """B'GB over the pixel count, (..., 11, 11): all that a spline can tell of a map."""
    return basis().T @ maps @ basis() / SIDE**2


def project_surfaces(templates: Floats) -> Floats:
    """`project(surfaces(templates))`, without drawing the surfaces."""
    return _gram() @ templates @ _gram()


def fit(projections: Floats) -> Floats:
    """The control points nearest, by least squares, to the maps with these projections."""
    inverse = np.linalg.inv(_gram().astype(np.float64))
    return (inverse @ projections @ inverse).astype(np.float32)


@cache
def _gram() -> Floats:
    return basis().T @ basis() / SIDE
