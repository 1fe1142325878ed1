"""The skeleton of writing, without the buds that thinning leaves (Lu, 2.3)."""

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

from .graph import angle_between, direction, skeleton_graph
from .hilditch import thin

_ARM = 6  # pixels of a branch that give its direction


def clean_skeleton(mask: Mask, longest_bud: float) -> Mask:
    """A branch from a fork to an end goes if it stays within the ink round the fork, or if it is
    no longer than `longest_bud` and is not the tip of a sharp corner."""
    skeleton = thin(mask)
    graph = skeleton_graph(skeleton)
    depth = cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, 3)
    arrays = graph.points, graph.starts, graph.joints, graph.degrees
    return thin(skeleton) if _erase_buds(skeleton, depth, *arrays, longest_bud) else skeleton


@jit
def _erase_buds(
    skeleton: Mask,
    depth: Floats,
    points: Ints,
    starts: Ints,
    joints: Ints,
    degrees: Ints,
    longest: float,
) -> bool:
    # The first three branches of each node, and the directions in which they leave it.
    leaving, found = np.zeros((len(degrees), 3)), np.zeros(len(degrees), np.int64)
    slots = np.zeros((len(joints), 2), np.int64)
    for i in range(len(joints)):
        for side in range(2):
            node = joints[i, side]
            if node >= 0 and found[node] < 3:
                branch = points[starts[i] : starts[i + 1]][:: 1 - 2 * side]
                leaving[node, found[node]], slots[i, side] = direction(branch[:_ARM]), found[node]
                found[node] += 1
    left, erased = degrees.copy(), False
    for i in np.argsort(starts[1:] - starts[:-1], kind="mergesort"):
        for side in range(2):
            fork, end = joints[i, side], joints[i, 1 - side]
            if fork < 0 or left[fork] < 3 or degrees[end] != 1:
                continue
            branch = points[starts[i] : starts[i + 1]][:: 1 - 2 * side]
            others = (
                leaving[fork, (slots[i, side] + 1) % 3],
                leaving[fork, (slots[i, side] + 2) % 3],
            )
            sharp_corner = degrees[fork] == 3 and angle_between(others[0], others[1]) < np.pi / 3
            length = len(branch) - 1
            if length <= depth[branch[0, 0], branch[0, 1]] or (
                length <= longest and not sharp_corner
            ):
                for step in range(1, len(branch)):
                    skeleton[branch[step, 0], branch[step, 1]] = False
                left[fork] -= 1
                erased = True
    return erased
