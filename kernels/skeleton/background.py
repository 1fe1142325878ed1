"""The skeleton of the paper round a string, sorted into Lu's kinds of segment (5.2)."""

from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Ints, Mask, jit

from .graph import AROUND, Graph, skeleton_graph
from .hilditch import thin

UPPER_BASE, LOWER_BASE, SIDE, UPPER_BRANCH, LOWER_BRANCH, GAP, HOLE = range(1, 8)
"""A `GAP` leads to both bases: it runs between two digits that do not touch."""
_NOTCH = 0.58  # the share of ink round a pixel; a straight edge gives 0.4
_CORNER_REACH = 4  # pixels either side of a corner that give its directions (5.1 to 5.3)
_LEAST_TURN = np.radians(30)


@dataclass(frozen=True)
class Background:
    """The background skeleton, and the ways along it to the top and the bottom."""

    kinds: Gray
    """Each skeleton pixel's kind, and 0 off the skeleton."""
    graph: Graph
    points: Ints
    """The feature points (n, 2): ends, lone points, forks and corners."""
    facing: Ints
    """For each, 1 if it is an end that points down, -1 if up, and 0 if it has no such direction."""
    upward: Ints
    """For each pixel, the flat index of the next on the way to the upper base; -1 without one."""
    downward: Ints
    inward: Ints
    """The same within a hole, towards one of its pixels."""


def thin_background(mask: Mask) -> Background:
    """`mask` must have a few pixels of paper all round it."""
    skeleton = thin(~mask, _notches(mask))
    kinds = _outer_ring(skeleton, mask)
    free = skeleton & (kinds == 0)
    upward, downward = (_routes(kinds == base, free) for base in (UPPER_BASE, LOWER_BASE))
    _, parts = cv2.connectedComponents(skeleton.view(np.uint8))
    in_hole = skeleton & ~np.isin(parts, parts[kinds > 0])
    roots = np.zeros(mask.shape, np.bool_)
    roots.flat[np.flatnonzero(in_hole)[np.unique(parts[in_hole], return_index=True)[1]]] = True
    by_route = np.array([SIDE, UPPER_BRANCH, LOWER_BRANCH, GAP], np.uint8)
    kinds[free] = by_route[(upward[free] >= 0) + 2 * (downward[free] >= 0)]
    kinds[in_hole] = HOLE

    graph = skeleton_graph(skeleton)
    corners = graph.corners(_CORNER_REACH, _LEAST_TURN)
    points = np.concatenate([graph.nodes, corners])
    facing = _facing(graph.points, graph.starts, graph.joints, graph.degrees, len(points))
    used = kinds[points[:, 0], points[:, 1]] != SIDE
    inward = _routes(roots, in_hole)
    return Background(kinds, graph, points[used], facing[used], upward, downward, inward)


@jit
def follow(route: Ints, y: int, x: int) -> Ints:
    """The pixels (n, 2) from (y, x) to the end of its route."""
    width = route.shape[1]
    pixels = [(y, x)]
    while route[y, x] != y * width + x:
        y, x = route[y, x] // width, route[y, x] % width
        pixels.append((y, x))
    return np.array(pixels)


def _notches(mask: Mask) -> Mask:
    """The tips of the V-shaped valleys. Thinning wears those away, and digits join there."""
    ink = mask.astype(np.float32)
    nearby = np.ones((3, 3), np.uint8)
    enclosed = cv2.GaussianBlur(ink, (11, 11), 2.2) * (cv2.dilate(ink, nearby) - ink)
    deepest = enclosed == cv2.dilate(enclosed, nearby, iterations=3)
    return deepest & (enclosed > _NOTCH)


def _outer_ring(skeleton: Mask, mask: Mask) -> Gray:
    """The base segments, which see the top or the bottom of the frame, and the side segments."""
    height, width = skeleton.shape
    flooded = np.zeros((height + 2, width + 2), np.uint8)
    flooded[1:-1, 1:-1] = skeleton
    cv2.floodFill(flooded, None, (0, 0), 2)
    outside = cv2.dilate((flooded == 2).view(np.uint8), np.ones((3, 3), np.uint8))[1:-1, 1:-1]
    y, x = np.nonzero(skeleton & (outside > 0))
    inked = np.asarray(mask.any(axis=0))
    first = np.where(inked, mask.argmax(axis=0), height // 2)
    last = np.where(inked, height - mask[::-1].argmax(axis=0), height // 2)
    within = np.logical_or.accumulate(inked) & np.logical_or.accumulate(inked[::-1])[::-1]
    kinds = np.zeros(skeleton.shape, np.uint8)
    kinds[y, x] = np.select(
        [~within[x], y < first[x], y >= last[x]], [SIDE, UPPER_BASE, LOWER_BASE], SIDE
    )
    return kinds


@jit
def _routes(goals: Mask, passable: Mask) -> Ints:
    height, width = goals.shape
    route = np.full(goals.shape, -1, np.int64)
    queue, size, done = np.empty(goals.size, np.int64), 0, 0
    for y in range(height):
        for x in range(width):
            if goals[y, x]:
                route[y, x] = queue[size] = y * width + x
                size += 1
    while done < size:
        for k in range(8):
            y, x = queue[done] // width + AROUND[k, 0], queue[done] % width + AROUND[k, 1]
            if 0 <= y < height and 0 <= x < width and passable[y, x] and route[y, x] < 0:
                route[y, x], queue[size] = queue[done], y * width + x
                size += 1
        done += 1
    return route


@jit
def _facing(points: Ints, starts: Ints, joints: Ints, degrees: Ints, count: int) -> Ints:
    facing = np.zeros(count, np.int64)
    for i in range(len(joints)):
        for side in range(2):
            if joints[i, side] >= 0 and degrees[joints[i, side]] == 1:
                tip = points[starts[i] : starts[i + 1]][:: 1 - 2 * side][:5]
                drop = tip[0, 0] - tip[-1, 0]
                facing[joints[i, side]] = np.sign(drop) * (abs(drop) > 1)
    return facing
