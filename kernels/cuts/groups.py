"""Ha's presegmentation (section 3): components, grouped so that each holds whole digits."""

import cv2
import numpy as np

from tallyhand.kernels.base import Ints, Mask

_LOPSIDED = 4.0  # T_broken1, for which Ha searched 3 to 5
_LOW = 0.35  # T_broken2: 0.2 to 0.5
_EVEN_GAPS = 0.2  # T_grouping: 0.2 to 0.4


def partial_images(mask: Mask) -> Ints:
    """For each pixel of ink its group's number, from 0 on the left; -1 for paper."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    boxes = np.column_stack([stats[1:, :2], stats[1:, :2] + stats[1:, 2:4]])
    groups = [[index] for index in np.argsort(boxes[:, 0] + boxes[:, 2], kind="stable")]
    while len(groups) > 1:
        found = np.array([[*boxes[g, :2].min(axis=0), *boxes[g, 2:].max(axis=0)] for g in groups])
        left, top, right, bottom = found.T
        height, median = bottom.max() - top.min(), (bottom.max() + top.min()) / 2
        lesser, greater = np.sort([median - top, bottom - median], axis=0)
        broken = np.flatnonzero((greater > _LOPSIDED * lesser) | (bottom - top < _LOW * height))
        if not len(broken):
            break
        at = broken[0]
        before, after = np.concatenate([[np.inf], left[1:] - right[:-1], [np.inf]])[at : at + 2]
        even = abs(before - after) < _EVEN_GAPS * height
        first, last = at - (even or before < after), at + (even or before >= after)
        groups[first : last + 1] = [[i for group in groups[first : last + 1] for i in group]]
    numbers = np.full(len(stats), -1)
    for number, group in enumerate(groups):
        numbers[np.array(group) + 1] = number
    return numbers[labels]


def mean_transitions(mask: Mask) -> float:
    """From paper to ink, in a row."""
    return float((mask[:, 1:] & ~mask[:, :-1]).sum() + mask[:, 0].sum()) / len(mask)
