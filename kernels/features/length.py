"""What tells how many digits a string has (Lu, 3.1), and the grades of each length (3.3)."""

import numpy as np

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.skeleton import Graph


def length_features(mask: Mask, graph: Graph) -> Floats:
    """17 numbers for a closely cropped string and its skeleton: the transitions a row in ten
    bands, the forks and the ends in three, and the aspect ratio."""
    height, width = mask.shape
    transitions = np.diff(mask, axis=1, prepend=False, append=False).sum(axis=1)
    bands = np.arange(height) * 10 // height
    mean = np.bincount(bands, transitions, 10) / np.bincount(bands, minlength=10).clip(1)
    points = (np.bincount(p[:, 0] * 3 // height, minlength=3) for p in (graph.forks, graph.ends))
    return np.concatenate([mean, *points, [width / height]])


def membership_grades(outputs: Floats, centres: Floats) -> Floats:
    """Equations 3.2 and 3.3, from a network's outputs (n, classes) and each class's mean output."""
    nearness = 1 / np.maximum(np.linalg.norm(outputs[:, None] - centres, axis=2), 1e-9)
    return nearness / nearness.sum(axis=1, keepdims=True)
