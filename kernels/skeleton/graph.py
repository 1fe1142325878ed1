"""A skeleton as flat arrays: its ends, forks and corners, and the segments between them."""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit

# The four sides come first, so that a walk does not step over a pixel.
AROUND = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)])


@dataclass(frozen=True)
class Graph:
    """Every point is (row, column)."""

    nodes: Ints
    """(n, 2). Fork pixels that touch are one node."""
    degrees: Ints
    """How many segments leave each node: 0 from a lone point, 1 from an end."""
    points: Ints
    """The pixels of all segments, in order along each."""
    starts: Ints
    """Segment i is `points[starts[i] : starts[i + 1]]`."""
    joints: Ints
    """(segments, 2): the nodes at each segment's two ends; -1 for a ring that has none."""

    @property
    def ends(self) -> Ints:
        """(n, 2): the nodes that one segment leaves."""
        return self.nodes[self.degrees == 1]

    @property
    def forks(self) -> Ints:
        """(n, 2): the nodes that three or more segments leave."""
        return self.nodes[self.degrees > 2]

    def segment(self, index: int) -> Ints:
        """Its pixels (n, 2), from one node to the other."""
        return self.points[self.starts[index] : self.starts[index + 1]]

    def corners(self, reach: int, least_turn: float) -> Ints:
        """Equations 5.1 to 5.3: where the direction over `reach` pixels turns most sharply."""
        return self.points[_corners(self.points, self.starts, reach, least_turn)]


def skeleton_graph(skeleton: Mask) -> Graph:
    """The nodes and segments of a skeleton that is one pixel wide."""
    padded = np.zeros((skeleton.shape[0] + 2, skeleton.shape[1] + 2), np.bool_)
    padded[1:-1, 1:-1] = skeleton
    node_of, nodes = _find_nodes(padded)
    points, starts, joints = _walk_segments(padded, node_of)
    degrees = np.bincount(joints[joints >= 0], minlength=len(nodes))
    return Graph(nodes - 1, degrees, points - 1, starts, joints)


@jit
def direction(points: Ints) -> float:
    """The angle of the least-squares line through `points`, from the first towards the last."""
    mean_y, mean_x = points[:, 0].mean(), points[:, 1].mean()
    xx = yy = xy = 0.0
    for i in range(len(points)):
        y, x = points[i, 0] - mean_y, points[i, 1] - mean_x
        xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
    angle = 0.5 * np.arctan2(2 * xy, xx - yy)
    down, across = points[-1, 0] - points[0, 0], points[-1, 1] - points[0, 1]
    return angle if down * np.sin(angle) + across * np.cos(angle) >= 0 else angle + np.pi


@jit
def angle_between(first: float, second: float) -> float:
    """The smaller angle between two directions, from 0 to pi."""
    return abs((first - second + np.pi) % (2 * np.pi) - np.pi)


@jit
def _corners(points: Ints, starts: Ints, reach: int, least_turn: float) -> Ints:
    turns: Floats = np.zeros(len(points))
    for segment in range(len(starts) - 1):
        for i in range(starts[segment] + reach, starts[segment + 1] - reach):
            before, after = points[i - reach : i + 1], points[i : i + reach + 1]
            turns[i] = angle_between(direction(before), direction(after))
    sharpest = np.zeros(len(points), np.bool_)
    for at in np.flatnonzero(turns > least_turn):
        sharpest[at] = np.argmax(turns[at - reach : at + reach + 1]) == reach
    return np.flatnonzero(sharpest)


@jit
def _find_nodes(skeleton: Mask) -> tuple[Ints, Ints]:
    pixels = np.argwhere(skeleton)
    neighbours = np.zeros(skeleton.shape, np.int8)
    for y, x in pixels:
        for k in range(8):
            neighbours[y, x] += skeleton[y + AROUND[k, 0], x + AROUND[k, 1]]
    node_of = np.full(skeleton.shape, -1, np.int32)
    nodes, members, count = np.empty_like(pixels), np.empty_like(pixels), 0
    for y, x in pixels:
        if neighbours[y, x] == 2 or node_of[y, x] >= 0:
            continue
        members[0, 0], members[0, 1], node_of[y, x] = y, x, count
        size, done = 1, 0
        while done < size and neighbours[y, x] > 2:
            for k in range(8):
                v, u = members[done, 0] + AROUND[k, 0], members[done, 1] + AROUND[k, 1]
                if neighbours[v, u] > 2 and node_of[v, u] < 0:
                    members[size, 0], members[size, 1], node_of[v, u] = v, u, count
                    size += 1
            done += 1
        nodes[count, 0], nodes[count, 1] = members[size // 2, 0], members[size // 2, 1]
        count += 1
    return node_of, nodes[:count]


@jit
def _walk_segments(skeleton: Mask, node_of: Ints) -> tuple[Ints, Ints, Ints]:
    pixels = np.argwhere(skeleton)
    points = np.empty((8 * len(pixels), 2), np.int64)
    starts = np.zeros(4 * len(pixels) + 1, np.int64)
    joints = np.empty((4 * len(pixels), 2), np.int64)
    walked = np.zeros(skeleton.shape, np.bool_)
    count = size = 0
    for on_ring in (False, True):
        for y0, x0 in pixels:
            node = node_of[y0, x0]
            if (node < 0) != on_ring or walked[y0, x0]:
                continue
            for k in range(8):
                y, x = y0 + AROUND[k, 0], x0 + AROUND[k, 1]
                if not skeleton[y, x] or walked[y, x] or 0 <= node_of[y, x] <= node:
                    continue
                walked[y0, x0] = on_ring
                points[size, 0], points[size, 1] = y0, x0
                points[size + 1, 0], points[size + 1, 1] = y, x
                size += 2
                while node_of[y, x] < 0 and not walked[y, x]:
                    walked[y, x] = True
                    for j in range(8):
                        v, u = y + AROUND[j, 0], x + AROUND[j, 1]
                        came_from = v == points[size - 2, 0] and u == points[size - 2, 1]
                        if skeleton[v, u] and not came_from:
                            break
                    y, x = v, u
                    points[size, 0], points[size, 1] = y, x
                    size += 1
                joints[count, 0], joints[count, 1] = node, node_of[y, x]
                count += 1
                starts[count] = size
    return points[:size], starts[: count + 1], joints[:count]
