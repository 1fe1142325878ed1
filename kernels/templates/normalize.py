"""Size normalisation and the pixel-to-boundary distance map (Lu, 4.2.1 and 4.3)."""

import cv2
import numpy as np
from numpy.typing import NDArray

from tallyhand.kernels.base import Floats

SIDE = 64
BORDER = 8
# The box that fills the frame spans this many standard deviations of the ink.
SPREAD = 3.4
# Eleven control points cannot follow a stroke thinner than about twice this.
LEAST_HALF_WIDTH = 4.5


def ink_frame(ink: Floats) -> tuple[float, float, float, float, float]:
    """Centre x and y, slant (x per y), and the width and height once upright, by moments."""
    # OpenCV takes an array of two columns for a list of points.
    moments = cv2.moments(np.pad(ink, ((0, 0), (0, 1))) if ink.shape[1] == 2 else ink)
    x, y, xx, xy, yy = (
        moments[name] / moments["m00"] for name in ("m10", "m01", "mu20", "mu11", "mu02")
    )
    # A pixel is a unit square, whose own variance keeps a one-pixel line from having no width.
    xx, yy = xx + 1 / 12, yy + 1 / 12
    slant = min(max(xy / yy, -1), 1)
    return x, y, slant, SPREAD * (xx - 2 * slant * xy + slant**2 * yy) ** 0.5, SPREAD * yy**0.5


def normalize_size(ink: Floats) -> NDArray[np.bool_]:
    """Ink strengths (height, width), not all zero, as an upright binary digit (64, 64).

    The longer side fills the frame inside its border. The shorter is stretched to the square
    root of its share, so that a 1 stays narrow.
    """
    ink = ink.astype(np.float32, copy=False)
    x, y, slant, width, height = ink_frame(ink)
    longer = max(width, height)
    across, down = ((side * longer) ** 0.5 / (SIDE - 2 * BORDER) for side in (width, height))
    if down > 1.5:
        # Sampling would step over thin strokes.
        reach = round(down) | 1
        ink = np.asarray(cv2.dilate(ink, np.ones((reach, reach), np.uint8)))
    middle = (SIDE - 1) / 2
    to_source = np.array(
        [[across, slant * down, x - middle * (across + slant * down)], [0, down, y - middle * down]]
    )
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    framed = cv2.warpAffine(ink, to_source, (SIDE, SIDE), flags=flags)
    return framed >= 0.45 * framed.max()


def half_width(digit: NDArray[np.bool_]) -> float:
    """Half the mean width of the strokes, in pixels."""
    return float(2 * _depth(digit)[digit].mean() - 1)


def thicken(digit: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The digit with its strokes grown to the least width. Bolder ones are left alone."""
    lacking = LEAST_HALF_WIDTH - half_width(digit)
    return _depth(~digit) <= lacking if lacking >= 1 else digit


def distance_map(digit: NDArray[np.bool_]) -> Floats:
    """Equation 4.15: e/2 on the deepest ink, 1/2 on the boundary, and 0 far from the ink."""
    if not digit.any():
        return np.zeros(digit.shape, np.float32)
    # The boundary runs between pixels, half a step from those on either side.
    signed = np.where(digit, _depth(digit) - 0.5, 0.5 - _depth(~digit))
    # The cap avoids subnormal numbers, which slow every later product.
    exponent = np.minimum((signed / signed.max() - 1) ** 2, 30)
    return (np.e / 2 * np.exp(-exponent)).astype(np.float32)


def digit_map(ink: Floats) -> Floats:
    """The distance map (64, 64) that templates are matched to."""
    return distance_map(thicken(normalize_size(ink)))


def _depth(mask: NDArray[np.bool_]) -> Floats:
    """Each pixel's distance to the nearest one outside the mask."""
    distance = cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    # OpenCV's last digit varies with where the array lies in memory, but the square is whole.
    return np.sqrt(np.rint(np.minimum(distance, np.float32(sum(mask.shape))) ** 2))
