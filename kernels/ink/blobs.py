"""Connected ink, and each blob's box."""

import cv2
import numpy as np

from tallyhand.kernels.base import Ints, Mask, jit


def find_blobs(ink: Mask) -> tuple[Ints, Ints]:
    """Each pixel's blob, and (blobs, 5): left, top, width, height and area. 0 is the paper.

    OpenCV's own statistics measure the paper too, which takes longer than the labelling.
    """
    count, labels = cv2.connectedComponents(ink.view(np.uint8))
    return labels, _measured(labels, count)


@jit
def _measured(labels: Ints, count: int) -> Ints:
    stats = np.zeros((count, 5), np.int32)
    for y in range(labels.shape[0]):
        for x in range(labels.shape[1]):
            blob = labels[y, x]
            if blob:
                if not stats[blob, 4]:
                    stats[blob, 0], stats[blob, 1] = x, y
                stats[blob, 0], stats[blob, 2] = min(stats[blob, 0], x), max(stats[blob, 2], x + 1)
                stats[blob, 3] = y + 1 - stats[blob, 1]
                stats[blob, 4] += 1
    for blob in range(count):
        stats[blob, 2] -= stats[blob, 0]
    return stats
