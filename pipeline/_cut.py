"""Cutting placed cells out of a page."""

import cv2
import numpy as np

from tallyhand.kernels._types import Floats, Gray

# Of the cell's height. Strokes run over the rules, and the reader needs to see the rules anyway.
_MARGIN = 1 / 8


def cut_cell(page: Gray, corners: Floats, parts: int = 1) -> list[Gray]:
    """The cell, made upright and at the scan's own resolution, in `parts` boxes side by side."""
    width = float(np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1).mean())
    height = float(np.linalg.norm(corners[1] - corners[0], axis=1).mean())
    margin = _MARGIN * height
    upright = np.array([(0, 0), (width, 0), (0, height), (width, height)]) + margin
    to_page = cv2.getPerspectiveTransform(upright.astype("f4"), corners.reshape(4, 2).astype("f4"))
    size = max(parts, round(width + 2 * margin)), max(1, round(height + 2 * margin))
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    cell = cv2.warpPerspective(page, to_page, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    step = width / parts
    return [cell[:, round(i * step) : round((i + 1) * step + 2 * margin) + 1] for i in range(parts)]
