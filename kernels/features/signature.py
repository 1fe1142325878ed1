"""What a written word looks like, whatever it says: the directions of its edges, zone by zone."""

import math
from functools import cache

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from tallyhand.kernels.base import Floats, Gray, jit

_SIZE, _ZONES, _DIRECTIONS = (48, 24), (8, 4), 8
_REACH = 2.0, 2.2  # standard deviations of the ink, to each side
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
    wide, high = (max(abs(moments[name] / mass) ** 0.5, _LEAST_SPREAD) for name in ("mu20", "mu02"))
    left, top = moments["m10"] / mass - _REACH[0] * wide, moments["m01"] / mass - _REACH[1] * high
    across, down = 2 * _REACH[0] * wide / _SIZE[0], 2 * _REACH[1] * high / _SIZE[1]
    smooth = cv2.GaussianBlur(ink.astype(np.float32), (0, 0), max(0.5, 0.4 * across))
    to_ink = np.array([[across, 0, left], [0, down, top]])
    view = cv2.warpAffine(smooth, to_ink, _SIZE, flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP)
    strength, angle = cv2.cartToPolar(cv2.Sobel(view, -1, 1, 0), cv2.Sobel(view, -1, 0, 1))
    zones = np.sqrt(_pooling() @ _by_direction(strength.ravel(), angle.ravel())).ravel()
    shape = zones - zones.sum() / len(zones)
    shape *= math.sqrt((1 - _LENGTH_SHARE) / max(float(shape @ shape), 1e-18))
    turn, share = _TURN * math.log(wide), math.sqrt(_LENGTH_SHARE)
    return np.concatenate([shape, (share * math.cos(turn), share * math.sin(turn))], dtype="f4")


@jit
def _by_direction(strengths: Floats, angles: Floats) -> Floats:
    """Each pixel's edge is shared between the two nearest directions."""
    edges = np.zeros((len(angles), _DIRECTIONS), np.float32)
    for n in range(len(angles)):
        place = angles[n] * (_DIRECTIONS / 2 / np.pi)
        lower = int(place)
        edges[n, lower % _DIRECTIONS] = strengths[n] * (lower + 1 - place)
        edges[n, (lower + 1) % _DIRECTIONS] = strengths[n] * (place - lower)
    return edges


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
