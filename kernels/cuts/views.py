"""Pieces as the piece network sees them."""

import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints, jit

SIDE = 32
_FILLED = 24


def view_frames(boxes: Ints, line_height: int) -> Floats:
    """(n, 2, 3): from a view's centred (x, y, 1) to the line. A small piece stays small."""
    widths, heights = boxes[:, 2] - boxes[:, 0], boxes[:, 3] - boxes[:, 1]
    steps = np.maximum(np.maximum(heights, widths / 1.15), 0.6 * line_height) / _FILLED
    frames = np.zeros((len(boxes), 2, 3))
    frames[:, 0, 0] = frames[:, 1, 1] = steps
    frames[:, :, 2] = (boxes[:, :2] + boxes[:, 2:] - 1) / 2
    return frames


@jit
def piece_views(layers: Gray, ranks: Ints, lefts: Ints, rights: Ints, frames: Floats) -> Gray:
    """(n, SIDE, SIDE, 2): the writing between each pair of borders, and all the other ink.

    `layers` is (height, width, 2): all the ink, and the writing alone. A border passes a row's
    pixels in the order of their `ranks`.
    """
    height, width = layers.shape[:2]
    views = np.zeros((len(frames), SIDE, SIDE, 2), np.uint8)
    for i in range(len(frames)):
        frame = frames[i]
        for row in range(SIDE):
            for column in range(SIDE):
                u, v = column - (SIDE - 1) / 2, row - (SIDE - 1) / 2
                x = frame[0, 0] * u + frame[0, 1] * v + frame[0, 2]
                y = frame[1, 0] * u + frame[1, 1] * v + frame[1, 2]
                if not (0 <= x < width - 1 and 0 <= y < height - 1):
                    continue
                own = whole = 0.0
                for near_y in (int(y), int(y) + 1):
                    for near_x in (int(x), int(x) + 1):
                        share = (1 - abs(y - near_y)) * (1 - abs(x - near_x))
                        whole += share * layers[near_y, near_x, 0]
                        if lefts[i, near_y] <= ranks[near_y, near_x] < rights[i, near_y]:
                            own += share * layers[near_y, near_x, 1]
                views[i, row, column, 0] = int(own + 0.5)
                views[i, row, column, 1] = int(max(whole - own, 0) + 0.5)
    return views
