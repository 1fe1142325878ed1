"""What Lei's and Ha's recognisers measure of a normalised binary digit.

Both papers only name their features, and cite the rest.
"""

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Mask

# By a step's row and column, each plus one: level, rising, upright or falling.
_ELEMENTS = np.array([[3, 2, 1], [0, 0, 0], [1, 2, 3]])
_SCALES = (2, 4, 5)  # zones a side
_BANDS = 16


def direction_elements(digit: Mask, scales: tuple[int, ...] = _SCALES) -> Floats:
    """How much of the contour runs in each of four directions, in the zones of each scale.

    The counts' square roots are given, which are nearer to normal.
    """
    planes = np.zeros((*digit.shape, 4), np.float32)
    for ring in cv2.findContours(digit.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
        points = ring[:, 0]
        across, down = (points - np.roll(points, 1, axis=0)).T
        planes[points[:, 1], points[:, 0], _ELEMENTS[down + 1, across + 1]] = 1
    # Zones overlap through this blur, so that a stroke near a boundary counts on both sides.
    fine = cv2.resize(planes, (20, 20), interpolation=cv2.INTER_AREA)
    fine = cv2.GaussianBlur(fine, (0, 0), 1.5)
    zones = [cv2.resize(fine, (side, side), interpolation=cv2.INTER_AREA) for side in scales]
    return np.sqrt(np.concatenate([zone.ravel() for zone in zones]))


def projections(digit: Mask) -> Floats:
    """For 16 bands of rows and of columns: the ink, the strokes crossed, and the paper before the
    ink from either side."""
    found = []
    for rows in (digit, digit.T):
        inked, width = rows.any(axis=1), rows.shape[1]
        profiles = [
            np.where(inked, each.argmax(axis=1) / width, 1) for each in (rows, rows[:, ::-1])
        ]
        crossed = (rows[:, 1:] & ~rows[:, :-1]).sum(axis=1)
        found += [rows.mean(axis=1), crossed, *profiles]
    return np.reshape(found, (len(found) * _BANDS, -1)).mean(axis=1).astype(np.float32)
