"""The cheapest cutter: only the paper between separate marks."""

import cv2
import numpy as np

from tallyhand.kernels.base import Mask
from tallyhand.kernels.cuts import segment_runs
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

from .pieces import WIDEST_DIGIT, Pieces


class GapCutter:
    """Cut k lies before the k-th connected mark from the left, so that no ink is severed."""

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        count, marks, stats, centres = cv2.connectedComponentsWithStats(line.mask.view(np.uint8))
        order = 1 + np.argsort(centres[1:, 0], kind="stable")
        rank = np.zeros(count, np.int64)
        rank[order] = np.arange(count - 1)
        boxes = stats[order, :4].astype(np.int64)
        boxes[:, 2:] += boxes[:, :2]
        spans = segment_runs(boxes, np.zeros(count - 1, np.int64), WIDEST_DIGIT * LINE_HEIGHT)
        # A piece's view takes in the soft edges of its strokes, which lie outside the mask.
        ranks = rank[grown(marks.astype(np.uint16))]
        borders = np.repeat(np.arange(count)[:, None], len(ranks), axis=1)
        return Pieces(line, borders, np.ones(count), *spans, ranks)


def grown(labels: np.ndarray, reach: int = 2, within: Mask | bool = True) -> np.ndarray:
    """Labels spread `reach` pixels into the zeros round them, as far as those lie `within`."""
    for _ in range(reach):
        labels = np.where(labels > 0, labels, cv2.dilate(labels, None) * within)
    return labels
