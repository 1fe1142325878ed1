"""A table's region with its rules made straight, and the way back."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, map_coordinates

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.ink import band_profiles, level_lines, straighten, upright_lines

from .region import ROW


@dataclass(frozen=True)
class Flattened:
    """The ink, its level and its upright lines, and how far each pixel was moved."""

    ink: Gray
    level: Floats
    upright: Floats
    drift_x: Floats
    drift_y: Floats
    before_levelling: Gray

    def to_region(self, x: Floats, y: Floats) -> Floats:
        """Points (..., 2) where they lay before."""
        y = y + map_coordinates(self.drift_y, [y, x], order=1, mode="nearest")
        x = x + map_coordinates(self.drift_x, [y, x], order=1, mode="nearest")
        return np.stack([x, y], -1)

    def unlevelled(self) -> "Flattened":
        """With only the upright rules made straight. Handwriting is no guide to what is level."""
        ink, still = self.before_levelling, np.zeros_like(self.drift_y)
        lines = level_lines(ink, ROW), upright_lines(ink, ROW)
        return Flattened(ink, *lines, self.drift_x, still, ink)

    def look(self, rows: slice) -> Floats:
        """The print, blurred, with rules counting for more than what may be handwriting."""
        ink = np.sqrt(self.ink[rows].astype(np.float32) / 255)
        return cv2.GaussianBlur(
            0.5 * ink + self.level[rows] + 0.5 * self.upright[rows], (0, 0), 1.5
        )


def flatten(ink: Gray, ends: Ints, shifts: Floats, widenings: Floats) -> Flattened:
    """`shifts` and `widenings` place the upright rules, in bands between the table's `ends`."""
    height, width = ink.shape
    y, x = np.indices(ink.shape, np.float32)
    head, foot = ends
    shift, widening = (along(v, head, foot, height).astype("f4") for v in (shifts, widenings))
    drift_x = shift[:, None] + widening[:, None] * (np.arange(width, dtype="f4") - width / 2)
    ink = cv2.remap(ink, x + drift_x, y, cv2.INTER_LINEAR)

    # Level rules are followed stretch by stretch: a page curls more at one end.
    level = level_lines(ink, ROW)
    strips, stretches = width // (2 * ROW) | 1, max(1, round(height / (12 * ROW)))
    grid = [
        straighten(band_profiles(stretch.T, strips), 2 * ROW, strips // 2)[0]
        for stretch in np.array_split(level, stretches)
    ]
    smooth = gaussian_filter(np.array(grid), (0.4, 0.7), mode="nearest")
    drift_y = cv2.resize(smooth.astype(np.float32), (width, height))
    y += drift_y
    flat, level = (cv2.remap(a, x, y, cv2.INTER_LINEAR) for a in (ink, level))
    return Flattened(flat, level, upright_lines(flat, ROW), drift_x, drift_y, ink)


def along(by_band: Floats, start: float, stop: float, length: int) -> Floats:
    """A value for every row of pixels, from one for each band between `start` and `stop`."""
    centres = start + (np.arange(len(by_band)) + 0.5) * (stop - start) / len(by_band)
    return np.interp(np.arange(length), centres, gaussian_filter1d(by_band, 0.8, mode="nearest"))
