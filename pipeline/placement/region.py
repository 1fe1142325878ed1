"""A part of a page, drawn as it would lie on the reference."""

from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import ink_map

from .registration import project

ROW = 24
"""Regions are scaled so that a row, or a box, is this many pixels high."""


@dataclass(frozen=True)
class Region:
    """A rectangle of the reference."""

    left: float
    top: float
    right: float
    bottom: float
    scale: float

    def ink(self, image: Gray, transform: Floats) -> Gray:
        """The region's ink, from an image onto which `transform` maps the reference."""
        to_image = self._to_image(transform)
        size = np.ceil(self.to_local(self.right, self.bottom)).astype(int)
        along = np.linalg.norm(np.diff(project(to_image, np.array([[0, 0], size])), axis=0))
        # Drawn finer and then averaged, or thin rules would fall between the samples.
        finer = int(np.clip(np.ceil(along / np.linalg.norm(size) / 1.5), 1, 4))
        offset = 0.5 / finer - 0.5
        shrink = np.array([[1 / finer, 0, offset], [0, 1 / finer, offset], [0, 0, 1]])
        drawn = cv2.warpPerspective(
            image,
            to_image @ shrink,
            (size * finer).tolist(),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        small = cv2.resize(drawn, size.tolist(), interpolation=cv2.INTER_AREA)
        return ink_map(small, reach=ROW // 2)

    def to_local(self, x: float | Floats, y: float | Floats) -> tuple:
        """From the reference's pixels to the region's."""
        return (x - self.left) * self.scale, (y - self.top) * self.scale

    def to_page(self, points: Floats, transform: Floats) -> Floats:
        """Points (..., 2) from the region's pixels to the page's."""
        return project(self._to_image(transform), points)

    def _to_image(self, transform: Floats) -> Floats:
        step = 1 / self.scale
        return transform @ np.array([[step, 0, self.left], [0, step, self.top], [0, 0, 1]])
