"""What age, microfilm and scanners do to a field."""

from functools import cache

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.kernels.base import Floats, Gray

_NOISE_SIDE = 1024


def damage(image: Floats, rng: Generator, digit_height: float) -> Gray:
    """From clean brightness in 0..1 to a scan. The harm is sized to leave digits legible."""
    height, width = image.shape
    if rng.random() < 0.55:
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.012, 0.04) * digit_height)
    if rng.random() < 0.35:
        image = image * (1 + rng.uniform(0.01, 0.07) * noise(image.shape, rng, 30))
    contrast = max(0.1, float(image.max() - image.min()))
    if rng.random() < 0.7:
        grain = noise(image.shape, rng, rng.choice((1, 1, 2, 3)))
        image = image + rng.triangular(0, 0.01, 0.06) * contrast * grain
    if rng.random() < 0.3:  # film of high contrast burns out the paper, and hairlines with it
        image = (image - image.min()) / contrast * rng.uniform(1.0, 1.3) - rng.uniform(0, 0.2)
    else:
        image = image * rng.uniform(0.5, 1.0)
    scan = (image.clip(0, 1) * 255).astype(np.uint8)
    scale = rng.uniform(12, 24) / digit_height
    if scale < 1 and rng.random() < 0.35:
        size = max(4, round(width * scale)), max(4, round(height * scale))
        scan = cv2.resize(scan, size, interpolation=cv2.INTER_AREA)
    if rng.random() < 0.2:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 80))]
        scan = cv2.imdecode(cv2.imencode(".jpg", scan, quality)[1], 0)
    return scan


def noise(shape: tuple[int, ...], rng: Generator, grain: float = 1) -> Floats:
    """Noise of about unit spread, in blobs `grain` pixels across."""
    rows, columns = (min(int(side / grain) + 2, _NOISE_SIDE) for side in shape[:2])
    top, left = rng.integers(_NOISE_SIDE - rows + 1), rng.integers(_NOISE_SIDE - columns + 1)
    patch = _noise_sheet()[top : top + rows, left : left + columns]
    if grain == 1 and rows > shape[0] and columns > shape[1]:
        return patch[: shape[0], : shape[1]]
    return cv2.resize(patch, (shape[1], shape[0]), interpolation=cv2.INTER_CUBIC)


@cache
def _noise_sheet() -> Floats:
    return np.random.default_rng(0).standard_normal((_NOISE_SIDE, _NOISE_SIDE), np.float32)
