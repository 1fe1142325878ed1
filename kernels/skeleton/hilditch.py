"""Hilditch's thinning ("Linear skeletons from square cupboards", 1969)."""

import numpy as np

from tallyhand.kernels.base import Gray, Ints, Mask, jit

_INK, _MARKED, _ANCHORED = 1, 2, 3


def _crossing_numbers() -> Ints:
    """By neighbourhood, as a byte whose bits run anticlockwise from the east."""
    bits = (np.arange(256)[:, None] >> np.arange(10) % 8) & 1
    return ((1 - bits[:, 0:8:2]) * (bits[:, 1:9:2] | bits[:, 2:10:2])).sum(axis=1)


_CROSSINGS = _crossing_numbers()


def thin(mask: Mask, anchors: Mask | None = None) -> Mask:
    """The 8-connected skeleton, with the mask's parts and holes, and a branch to each anchor."""
    height, width = mask.shape
    padded = np.zeros((height + 2, width + 2), np.uint8)
    padded[1:-1, 1:-1] = mask
    if anchors is not None:
        padded[1:-1, 1:-1][mask & anchors] = _ANCHORED
    _thin(padded.ravel(), width + 2, _CROSSINGS)
    return padded[1:-1, 1:-1] > 0


@jit
def _thin(image: Gray, width: int, crossings: Ints) -> None:
    steps = np.array([1, 1 - width, -width, -1 - width, -1, width - 1, width, width + 1])
    remaining = np.flatnonzero(image == _INK)
    count = len(remaining)
    while True:
        for p in remaining[:count]:
            if image[p + 1] and image[p - 1] and image[p - width] and image[p + width]:
                continue
            around = neighbours = unmarked = 0
            for k in range(8):
                if image[p + steps[k]]:
                    around |= 1 << k
                    neighbours += 1
                    unmarked += image[p + steps[k]] != _MARKED
            if neighbours < 2 or unmarked == 0 or crossings[around] != 1:
                continue
            # A stroke two pixels wide must not lose both sides in one pass.
            north_holds = image[p - width] != _MARKED or crossings[around & ~4] == 1
            west_holds = image[p - 1] != _MARKED or crossings[around & ~16] == 1
            if north_holds and west_holds:
                image[p] = _MARKED
        kept = 0
        for p in remaining[:count]:
            if image[p] == _MARKED:
                image[p] = 0
            else:
                remaining[kept] = p
                kept += 1
        if kept == count:
            return
        count = kept
