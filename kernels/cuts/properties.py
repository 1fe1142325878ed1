"""What ranks a cutting path (Lu, 5.4.1.1), and which paths are worth keeping (5.4.3)."""

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

PROPERTY_COUNT = 12
# The thesis's 50 pixels and 3.5, for a line of 48 pixels in place of 160.
_LEAST_INK_BETWEEN = 4.5
_LEAST_RATIO = 1.05


@jit
def path_properties(mask: Mask, path: Ints, border: Ints, reach: int) -> Floats:
    """F0 to F8; then how many strokes the path cuts, and the least and the mean share of ink round
    the places where it enters and leaves them.

    The two parts are the ink within `reach` columns of the path's centre, so that a cut in a long
    string looks like one in a pair. All are zero where a part is empty.
    """
    centre = path[:, 1].mean()
    sizes = np.zeros(2)
    left, top = np.full(2, np.inf), np.full(2, np.inf)
    right, bottom = np.zeros(2), np.zeros(2)
    for y in range(len(mask)):
        for x in range(max(0, int(centre) - reach), min(mask.shape[1], int(centre) + reach + 1)):
            if mask[y, x]:
                part = int(x >= border[y])
                sizes[part] += 1
                left[part], right[part] = min(left[part], x), max(right[part], x + 1)
                top[part], bottom[part] = min(top[part], y), y + 1
    found = np.zeros(PROPERTY_COUNT)
    if sizes.min() == 0:
        return found
    widths, heights = right - left, bottom - top
    severed, angle = through_ink(mask, path)
    found[0] = sizes.min() / sizes.max()
    found[1] = min(severed / (bottom.max() - top.min()), 1)
    found[2] = min(max(right[0] - left[1], 0) / widths.min(), 1)
    found[3] = heights.min() / heights.max()
    found[4] = widths.min() / widths.max()
    found[5] = angle
    found[6] = abs(2 * centre + 1 - right.max() - left.min()) / (right.max() - left.min())
    found[7], found[8] = widths[0] / heights[0], widths[1] / heights[1]
    enclosures = [
        _ink_round(mask, path[i - 1 + mask[path[i - 1, 0], path[i - 1, 1]]])
        for i in range(1, len(path))
        if mask[path[i, 0], path[i, 1]] != mask[path[i - 1, 0], path[i - 1, 1]]
    ]
    if enclosures:
        found[9] = len(enclosures) / 2
        found[10], found[11] = min(enclosures), sum(enclosures) / len(enclosures)
    return found


@jit
def _ink_round(mask: Mask, point: Ints) -> float:
    y, x = point[0], point[1]
    return mask[max(y - 4, 0) : y + 5, max(x - 4, 0) : x + 5].sum() / 81


@jit
def through_ink(mask: Mask, path: Ints) -> tuple[int, float]:
    """The path's pixels in the ink, and the mean angle of those stretches with the horizontal."""
    severed = stretches = entry = 0
    angles = 0.0
    for i in range(1, len(path)):
        if mask[path[i, 0], path[i, 1]]:
            severed += 1
            continue
        if entry < i - 1:
            down, across = path[i, 0] - path[entry, 0], path[i, 1] - path[entry, 1]
            angles += np.arctan(down / across) if across else np.pi / 2
            stretches += 1
        entry = i
    return severed, angles / stretches if stretches else np.pi / 2


@jit
def distinct_cuts(left_of: Ints, severed: Ints, centres: Floats, reach: float, most: int) -> Ints:
    """Of cuts ranked best first, those that are unlike every better one (equation 5.16), and
    that have fewer than `most` better ones within `reach` columns."""
    kept, count = np.empty(len(centres), np.int64), 0
    for cut in range(len(centres)):
        near, alike = 0, False
        for other in kept[:count]:
            distance = abs(centres[cut] - centres[other])
            if distance > 2 * reach:
                continue
            near += distance <= reach
            between = 0
            for y in range(left_of.shape[1]):
                between += abs(left_of[cut, y] - left_of[other, y])
            least = max(_LEAST_INK_BETWEEN, _LEAST_RATIO * (severed[cut] + severed[other]))
            alike |= between < least
        if near < most and not alike:
            kept[count] = cut
            count += 1
    return kept[:count]
