"""The fuzzy features of a character's segments, and their equality (Jayarathna, 3.6 and 3.7)."""

import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints, jit

FEATURES = (
    *("across", "down", "straight", "arc"),
    *("vertical", "horizontal", "positive slant", "negative slant"),
    *("width", "height", "slant length", "C-like", "D-like", "A-like", "U-like", "O-like"),
)
TERMS = ("VS", "S", "SM", "M", "LM", "L", "VL")
_STRAIGHT = 0.85
_STEP = 3  # along a segment, since a staircase of single pixels is longer than its line


def linguistic_terms(segments: list[Ints]) -> Gray:
    """(segments, features): indices into `TERMS`."""
    if not segments:
        return np.zeros((0, len(FEATURES)), np.uint8)
    points = np.concatenate(segments)
    corner, size = points.min(axis=0), np.ptp(points, axis=0).astype(float)
    # A narrow character is not stretched, or its tremor would be its shape.
    padded = np.maximum(size, 0.4 * size.max() + 1)
    grades = [fuzzy_features(s - corner + (padded - size) / 2, padded) for s in segments]
    return np.rint(np.array(grades) * (len(TERMS) - 1)).astype(np.uint8)


@jit
def fuzzy_features(points: Floats, size: Floats) -> Floats:
    """Of (row, column) points within a character's box of `size`. Each is from 0 to 1."""
    y, x = points[:, 0], points[:, 1]
    middle_y, middle_x = (y.min() + y.max()) / 2, (x.min() + x.max()) / 2
    chord, length = np.hypot(y[-1] - y[0], x[-1] - x[0]), 1e-9
    for i in range(0, len(points) - 1, _STEP):
        j = min(i + _STEP, len(points) - 1)
        length += np.hypot(y[j] - y[i], x[j] - x[i])
    grades = np.zeros(16)
    grades[0], grades[1] = middle_x / size[1], middle_y / size[0]
    grades[2], grades[3] = chord / length, 1 - chord / length
    if chord > _STRAIGHT * length:
        angle = np.degrees(np.arctan2(y[0] - y[-1], x[-1] - x[0]))
        for k, centre in enumerate((90, 0, 45, 135)):
            grades[4 + k] = 1 - abs((angle - centre + 90) % 180 - 90) / 45
    else:
        grades[11], grades[12] = (x < (x[0] + x[-1]) / 2).mean(), (x > (x[0] + x[-1]) / 2).mean()
        grades[13], grades[14] = (y < (y[0] + y[-1]) / 2).mean(), (y > (y[0] + y[-1]) / 2).mean()
        radius = (x.max() - x.min() + y.max() - y.min()) / 4 + 1e-9
        around = length / (2 * np.pi * radius)
        spread = np.hypot(y - middle_y, x - middle_x).mean() / radius + 1e-9
        grades[15] = min(around, 1 / around, spread, 1 / spread)
    grades[8], grades[9] = (x.max() - x.min()) / size[1], (y.max() - y.min()) / size[0]
    grades[10] = chord / np.hypot(size[0], size[1])
    return grades.clip(0, 1)


@jit
def best_equalities(terms: Gray, rules: Gray, starts: Ints, labels: Ints, count: int) -> Floats:
    """For each label, the best of its rules that have as many segments as `terms`.

    A rule is as equal as its least equal segment. Segments pair with their nearest, both ways,
    because the order of tracing differs from hand to hand.
    """
    best, segments = np.zeros(count), len(terms)
    theirs = np.empty(segments)
    for rule in range(len(labels)):
        if starts[rule + 1] - starts[rule] != segments:
            continue
        weakest, theirs[:] = 1.0, 0
        for i in range(segments):
            ours = 0.0
            for j in range(segments):
                least = most = 0
                for k in range(terms.shape[1]):
                    least += min(terms[i, k], rules[starts[rule] + j, k])
                    most += max(terms[i, k], rules[starts[rule] + j, k])
                ours, theirs[j] = max(ours, least / most), max(theirs[j], least / most)
            weakest = min(weakest, ours)
            if weakest <= best[labels[rule]]:
                break
        else:
            best[labels[rule]] = max(best[labels[rule]], min(weakest, theirs.min()))
    return best
