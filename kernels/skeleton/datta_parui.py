"""Datta and Parui's parallel thinning, as Jou (section 2) uses it."""

import numpy as np

from tallyhand.kernels.base import Mask, jit


def thin_in_parallel(mask: Mask) -> Mask:
    """Peels each of the four sides in turn, keeping ends and points that hold parts together."""
    padded = np.pad(mask, 1)
    _peel(padded.ravel(), padded.shape[1])
    return padded[1:-1, 1:-1]


@jit
def _peel(image: Mask, width: int) -> None:
    changed = True
    while changed:
        changed = False
        for out, along in ((-1, width), (-width, 1), (1, width), (width, 1)):
            before = image.copy()
            for p in np.flatnonzero(before):
                if before[p + out] or not before[p - out]:
                    continue
                bridge = company = False
                for side in (p - along, p + along):
                    bridge |= before[side + out] and not before[side]
                    company |= before[side] or before[side - out]
                if company and not bridge:
                    image[p], changed = False, True
