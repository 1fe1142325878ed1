"""Lu's three searches for cutting paths through the background skeleton (5.3)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from tallyhand.kernels.base import Gray, Ints, Mask, jit
from tallyhand.kernels.skeleton import GAP, HOLE, Background, follow

DOWN, UP = 1, -1
_X_ZONE = 0.3  # of the image's height
_Y_ZONE = 2  # pixels that a matching point must lie ahead
_CLEAR_OF_END = 2  # pixels at the end of a link where the skeleton may lie beside it
_GRAZE = 3  # pixels of paper within what still counts as one stroke
# The thesis sets no limits. These keep the search linear in the width of a speckled line.
_MOST_HOLES = 3
_MOST_FROM_A_POINT = 8

_Point = tuple[int, int]


def cutting_paths(mask: Mask, background: Background) -> list[Ints]:
    """Paths (n, 2) of touching pixels, from the top row to the bottom one. Some repeat others."""
    search = _Search(mask, background)
    return [*search.through_gaps(), *search.from_one_side(), *search.from_holes()]


class _Search:
    def __init__(self, mask: Mask, background: Background) -> None:
        self._mask, self._background = mask, background
        order = np.argsort(background.points[:, 1], kind="stable")
        self._points, self._facing = background.points[order], background.facing[order]
        self._listed: list[_Point] = [(y, x) for y, x in self._points.tolist()]
        self._routes = {UP: background.upward, DOWN: background.downward}
        self._used: set[_Point] = set()
        self._found: dict[tuple[int, int, int], list[list[Ints]]] = {}
        self._traces: dict[tuple[_Point, int], Ints] = {}
        self._holes: dict[int, list[int]] = {}
        for index, point in enumerate(self._listed):
            if background.kinds[point] == HOLE:
                self._holes.setdefault(self._hole_of(point), []).append(index)

    def through_gaps(self) -> Iterator[Ints]:
        graph = self._background.graph
        for y, x in graph.points[(graph.starts[:-1] + graph.starts[1:]) // 2].tolist():
            if self._background.kinds[y, x] == GAP:
                yield np.concatenate([self._to_edge((y, x), UP)[::-1], self._to_edge((y, x), DOWN)])

    def from_one_side(self) -> Iterator[Ints]:
        """Top down from the upper segments, then bottom up from the lower ones."""
        for way in (DOWN, UP):
            for index, point in enumerate(self._listed):
                if self._routes[-way][point] >= 0:
                    for onward in self._onward(index, way):
                        yield np.concatenate([self._to_edge(point, -way)[::-1], *onward])[::way]

    def from_holes(self) -> Iterator[Ints]:
        """Both ways from a hole, for the points that the first two searches passed by."""
        for hole in self._holes.values():
            fresh = {index for index in hole if self._listed[index] not in self._used}
            if not fresh:
                continue
            ways = [
                [(index, legs) for index in hole for legs in self._onward(index, way)[:2]]
                for way in (UP, DOWN)
            ]
            pairs = ((a, b) for a in ways[0] for b in ways[1] if a[0] in fresh or b[0] in fresh)
            for (top, above), (bottom, below) in islice(pairs, _MOST_FROM_A_POINT):
                across = self._across_hole(self._listed[top], self._listed[bottom])
                yield np.concatenate([np.concatenate(above)[::-1], across, *below])

    def _onward(self, index: int, way: int, holes: int = 0) -> list[list[Ints]]:
        """The ways from a feature point through the ink to an edge, each as a list of legs."""
        if (key := (index, way, holes)) not in self._found:
            most = 2 if holes else _MOST_FROM_A_POINT
            self._found[key] = list(islice(self._links(index, way, holes), most))
        return self._found[key]

    def _links(self, index: int, way: int, holes: int) -> Iterator[list[Ints]]:
        start, kinds = self._listed[index], self._background.kinds
        for y, x in _matches(self._mask, kinds, self._points, self._facing, index, way).tolist():
            link = straight_line(*start, y, x)
            if self._routes[way][y, x] >= 0:
                self._used.update((start, (y, x)))
                yield [link, self._to_edge((y, x), way)]
            elif kinds[y, x] == HOLE and holes < _MOST_HOLES:
                for other in self._holes.get(self._hole_of((y, x)), ()):
                    if (self._listed[other][0] - y) * way < -_Y_ZONE:
                        continue
                    for rest in self._onward(other, way, holes + 1):
                        self._used.update((start, (y, x)))
                        yield [link, self._across_hole((y, x), self._listed[other]), *rest]

    def _to_edge(self, point: _Point, way: int) -> Ints:
        if (point, way) not in self._traces:
            row = 0 if way == UP else len(self._mask) - 1
            self._traces[point, way] = _extended(follow(self._routes[way], *point), row)
        return self._traces[point, way]

    def _hole_of(self, point: _Point) -> int:
        return _root(self._background.inward, *point)

    def _across_hole(self, entry: _Point, leave: _Point) -> Ints:
        return _between(self._background.inward, *entry, *leave)


@jit
def _root(route: Ints, y: int, x: int) -> int:
    last = follow(route, y, x)[-1]
    return last[0] * route.shape[1] + last[1]


@jit
def _between(route: Ints, y0: int, x0: int, y1: int, x1: int) -> Ints:
    """From one pixel to another whose route has the same end."""
    first, second = follow(route, y0, x0), follow(route, y1, x1)
    i, j = len(first) - 1, len(second) - 1
    while i and j and first[i - 1, 0] == second[j - 1, 0] and first[i - 1, 1] == second[j - 1, 1]:
        i, j = i - 1, j - 1
    return np.concatenate((first[: i + 1], second[:j][::-1]))


@jit
def straight_line(y0: int, x0: int, y1: int, x1: int) -> Ints:
    """The pixels (n, 2) from one point to another, with both ends."""
    steps = max(abs(y1 - y0), abs(x1 - x0), 1)
    line = np.empty((steps + 1, 2), np.int64)
    for i in range(steps + 1):
        line[i, 0] = y0 + round((y1 - y0) * i / steps)
        line[i, 1] = x0 + round((x1 - x0) * i / steps)
    return line


@jit
def _extended(path: Ints, row: int) -> Ints:
    return np.concatenate((path, straight_line(path[-1, 0], path[-1, 1], row, path[-1, 1])))


@jit
def _matches(mask: Mask, kinds: Gray, points: Ints, facing: Ints, index: int, way: int) -> Ints:
    """Where a point can link to: the feature points that face it across one stroke, and the
    skeleton straight ahead. `points` are sorted by column."""
    y0, x0 = points[index, 0], points[index, 1]
    zone = _X_ZONE * len(mask)
    first, last = np.searchsorted(points[:, 1], np.array([x0 - zone, x0 + zone]))
    found, count = np.empty((last - first + 1, 2), np.int64), 0
    if facing[index] == -way:
        return found[:0]
    for other in range(first, last):
        y, x = points[other, 0], points[other, 1]
        ahead = (y - y0) * way >= _Y_ZONE and facing[other] != way
        if ahead and _crosses_one_stroke(mask, kinds, straight_line(y0, x0, y, x)):
            found[count, 0], found[count, 1] = y, x
            count += 1
    inked = False
    for y in range(y0 + way, len(mask) if way == DOWN else -1, way):
        inked |= mask[y, x0]
        for x in (x0, max(x0 - 1, 0), min(x0 + 1, mask.shape[1] - 1)):
            if inked and kinds[y, x] and not mask[y, x0]:
                found[count, 0], found[count, 1] = y, x
                return found[
                    : count + _crosses_one_stroke(mask, kinds, straight_line(y0, x0, y, x))
                ]
    return found[:count]


@jit
def _crosses_one_stroke(mask: Mask, kinds: Gray, line: Ints) -> bool:
    """And meets no other part of the skeleton. A line along a ragged edge is in one stroke."""
    strokes = paper = 0
    for i in range(1, len(line)):
        y, x = line[i, 0], line[i, 1]
        if mask[y, x]:
            strokes += strokes == 0 or paper > _GRAZE
            paper = 0
            continue
        paper += 1
        if paper > _GRAZE and i < len(line) - 1 - _CLEAR_OF_END:
            for u in range(max(x - 1, 0), min(x + 2, mask.shape[1])):
                if kinds[y, u]:
                    return False
    return strokes == 1
