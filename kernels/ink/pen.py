"""Smooth curves, and a pen that draws along them."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from tallyhand.kernels.base import Floats, Gray, jit


def smooth_curve(knots: Floats) -> Floats:
    """Points (n, 2) along the cubic spline through `knots`, five to a span."""
    return _spline_weights(len(knots)) @ knots


@cache
def _spline_weights(count: int) -> Floats:
    return CubicSpline(np.arange(count), np.eye(count))(np.linspace(0, count - 1, 5 * count - 4))


@jit
def draw_stroke(ink: Gray, points: Floats, hairline: float, swell: float, phase: float) -> None:
    """Draw through `points` (x, y) with a flexible nib, in place.

    The radius is `hairline` on the way up and `swell` more on the way down. `phase` sets where
    the flow of ink is weak.
    """
    height, width = ink.shape
    radius = hairline
    for i in range(len(points) - 1):
        x0, y0 = points[i]
        dx, dy = points[i + 1] - points[i]
        length = max(np.hypot(dx, dy), 1e-6)
        radius += 0.5 * (hairline + swell * max(0.0, dy / length) ** 2 - radius)
        flow = 255 * (0.85 + 0.15 * np.sin(phase + 0.35 * i))
        reach = radius + 1.5
        rows = range(max(0, int(min(y0, y0 + dy) - reach)), int(max(y0, y0 + dy) + reach) + 1)
        columns = range(max(0, int(min(x0, x0 + dx) - reach)), int(max(x0, x0 + dx) + reach) + 1)
        for y in rows:
            for x in columns:
                if y >= height or x >= width:
                    break
                along = min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) / length**2))
                distance = np.hypot(x - x0 - along * dx, y - y0 - along * dy)
                cover = min(1.0, radius + 0.5 - distance)
                if cover * flow > ink[y, x]:
                    ink[y, x] = int(cover * flow)


@jit
def touching_offset(left: Gray, right: Gray) -> int:
    """The column of `left` at which `right`, slid in from afar, first touches it.

    Both are ink maps of one height. Where they share no row, the boxes touch instead.
    """
    best = -1
    for y in range(left.shape[0]):
        last = left.shape[1] - 1
        while last >= 0 and left[y, last] < 100:
            last -= 1
        first = 0
        while first < right.shape[1] and right[y, first] < 100:
            first += 1
        if last >= 0 and first < right.shape[1]:
            best = max(best, last + 1 - first)
    return best if best > 0 else left.shape[1]
