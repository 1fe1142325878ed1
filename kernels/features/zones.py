"""A digit's ink and edges, zone by zone (Lu, 4.1.1.2 and 4.1.1.3), and the mask of 6.2.2."""

from functools import cache

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Mask

_RING = ((0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0))


def intensity_features(digit: Mask, weights: Floats | float = 1.0) -> Floats:
    """The ink in 8 x 8 zones, where a full zone is 2."""
    return 2 * _pooled(digit * np.float32(weights), 8)


def directional_features(digit: Mask, weights: Floats | float = 1.0) -> Floats:
    """Equation 4.14: Kirsch's four edge strengths, each in 4 x 4 zones."""
    pixels = digit.astype(np.float32)
    edges = [
        np.abs(cv2.filter2D(pixels, -1, _kirsch(k), borderType=cv2.BORDER_CONSTANT))
        for k in range(8)
    ]
    strengths = (np.maximum(edges[k], edges[k + 4]) * np.float32(weights) for k in (0, 2, 1, 3))
    return np.concatenate([_pooled(strength, 4) for strength in strengths]) / 2


@cache
def centre_mask(side: int) -> Floats:
    """Equation 6.5: an ellipsoid that leans as handwriting does, and plays down the neighbours."""
    steps = (2 * np.arange(side) + 1) / side - 1
    x, y = steps[None], steps[:, None]
    across, along = (x + y) / 2**0.5, (y - x) / 2**0.5
    return np.sqrt(3 * np.maximum(1 - across**2 - along**2 / 4, 0)).astype(np.float32)


@cache
def _kirsch(first: int) -> Floats:
    kernel = np.zeros((3, 3), np.float32)
    for offset in range(8):
        kernel[_RING[(first + offset) % 8]] = 5 if offset < 3 else -3
    return kernel


def _pooled(values: np.ndarray, zones: int) -> Floats:
    return cv2.resize(values, (zones, zones), interpolation=cv2.INTER_AREA).ravel()
