"""What a written word looks like, whatever it says: the directions of its edges, zone by zone."""

import cv2
import numpy as np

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
    half = _DIRECTIONS / 2
    apart = abs(
        (angle[..., None] * half / np.pi - np.arange(_DIRECTIONS) + half) % _DIRECTIONS - half
    )
    edges = cv2.GaussianBlur(
        (strength[..., None] * (1 - apart).clip(0)).astype("f4"), (0, 0), _BLUR
    )
    zones = edges.reshape(_ZONES[1], -1, _ZONES[0], _SIZE[0] // _ZONES[0], _DIRECTIONS).mean((1, 3))
    shape = np.sqrt(zones.ravel()) - np.sqrt(zones).mean()
    shape *= np.sqrt(1 - _LENGTH_SHARE) / max(float(np.linalg.norm(shape)), 1e-9)
    turn = _TURN * np.log(spread[0])
    length = np.sqrt(_LENGTH_SHARE) * np.array([np.cos(turn), np.sin(turn)])
    return np.concatenate([shape, length]).astype(np.float32)
