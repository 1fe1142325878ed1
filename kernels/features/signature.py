"""What a written word looks like, whatever it says: the directions of its edges, zone by zone."""

from functools import cache

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from tallyhand.kernels.base import Floats, Gray

_SIZE, _ZONES, _DIRECTIONS = (48, 24), (8, 4), 8
_REACH = np.array([2.0, 2.2])  # standard deviations of the ink, to each side
_LEAST_SPREAD = 1.5  # pixels; a dot is not blown up
_BLUR = 2.2
# Stretching hides a word's length, so that is added: as an angle, which turns by so much for a
# word e times as long, and with this share of the whole.
_TURN, _LENGTH_SHARE = 2.0, 0.2
SIGNATURE_LENGTH = _DIRECTIONS * _ZONES[0] * _ZONES[1] + 2


def word_signature(ink: Gray) -> Floats:
    """A unit vector of an ink map, or zeros where it is empty.

    The dot product of two is near 1 for one word in one hand, wherever each lies in its map.
    """
    moments = cv2.moments(ink)
    if not (mass := moments["m00"]):
        return np.zeros(SIGNATURE_LENGTH, np.float32)
    centre = np.array([moments["m10"], moments["m01"]]) / mass
    spread = np.sqrt(np.array([moments["mu20"], moments["mu02"]]).clip(0) / mass).clip(
        _LEAST_SPREAD
    )
    steps = 2 * _REACH * spread / _SIZE
    smooth = cv2.GaussianBlur(ink.astype(np.float32), (0, 0), max(0.5, 0.4 * steps[0]))
    to_ink = np.column_stack([np.diag(steps), centre - _REACH * spread])
    view = cv2.warpAffine(smooth, to_ink, _SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    strength, angle = cv2.cartToPolar(cv2.Sobel(view, -1, 1, 0), cv2.Sobel(view, -1, 0, 1))
    # Each pixel's edge is shared between the two nearest directions.
    share, lower = np.modf(angle.ravel() * np.float32(_DIRECTIONS / 2 / np.pi))
    edges, pixels = np.zeros((view.size, _DIRECTIONS), np.float32), np.arange(view.size)
    for step, part in ((0, 1 - share), (1, share)):
        edges[pixels, (lower.astype(int) + step) % _DIRECTIONS] = strength.ravel() * part
    zones = np.sqrt(_pooling() @ edges).ravel()
    shape = zones - zones.mean()
    shape *= np.sqrt(1 - _LENGTH_SHARE) / max(float(np.linalg.norm(shape)), 1e-9)
    turn = _TURN * np.log(spread[0])
    length = np.sqrt(_LENGTH_SHARE) * np.array([np.cos(turn), np.sin(turn)])
    return np.concatenate([shape, length]).astype(np.float32)


@cache
def _pooling() -> Floats:
    """(zones, pixels): a blur, and then each zone's mean."""
    across, down = (
        gaussian_filter1d(np.eye(size, dtype="f4"), _BLUR, 0, mode="mirror")
        .reshape(count, -1, size)
        .mean(axis=1)
        for size, count in zip(_SIZE, _ZONES, strict=True)
    )
    return np.kron(down, across)
