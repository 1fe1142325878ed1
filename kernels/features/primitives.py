"""A digit's skeleton as five kinds of stroke, and how near each is to top and foot (Jou, 3, 4)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask, jit
from tallyhand.kernels.skeleton import (
    merge_across_junctions,
    skeleton_graph,
    smooth,
    thin_in_parallel,
)

KINDS = LOOP, HORIZONTAL, VERTICAL, C_CURVE, D_CURVE = "o-|()"
_HEIGHT = 40
_SHORTEST = 0.2  # of the height
_SMALLEST_LOOP = 12  # pixels round
_REVERSAL = 2  # pixels that a path must go back for its direction to have changed
_IN_ORDER = 3  # primitives, from the top, that the tree may ask about by their place
_INK_LEVEL = 0.4  # under a half, so that scaling down breaks no hairline
_ON_LOOP = 0.6  # a segment with this share of its pixels on a loop is that loop's


class Thresholds(NamedTuple):
    """The four constants that Jou leaves open."""

    curved: float
    """R_T: a path that strays further from its chord, over the chord's length, is a curve."""
    level: float
    """Theta, in degrees."""
    near: float
    far: float
    """Where the S-functions begin and end, from the edge, in heights."""


@dataclass(frozen=True)
class Strokes:
    """Points are (row, column), scaled so that the skeleton's box is from 0 to 1 in height."""

    terminals: Floats
    intersections: Floats
    directional: Floats
    loops: list[Floats]
    paths: list[Floats]
    """Each from its upper end, and the highest first."""
    width: float

    def primitives(self, thresholds: Thresholds) -> list[tuple[str, Floats]]:
        """Each path and loop, with which of `KINDS` it is."""
        lines = [(_kind(path, thresholds), path) for path in self.paths]
        return lines + [(LOOP, loop) for loop in self.loops]


def find_strokes(ink: Floats | Mask, smoothing: Callable[[Mask], Mask] = smooth) -> Strokes:
    """The strokes of one closely cropped digit, of any size."""
    scale = _HEIGHT / max(ink.shape[0], ink.shape[1] / 1.5)
    size = [max(1, round(side * scale)) for side in ink.shape[::-1]]
    method = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    sized = cv2.resize(ink.astype(np.float32), size, interpolation=method)
    skeleton = thin_in_parallel(smoothing(np.pad(sized > _INK_LEVEL * sized.max(), 3)))
    graph = skeleton_graph(skeleton)
    rings, family = cv2.findContours(skeleton.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    inner = (ring[:, 0, ::-1] for i, ring in enumerate(rings) if family[0, i, 3] >= 0)
    loops = [ring for ring in inner if len(ring) >= _SMALLEST_LOOP]
    on_loop = np.zeros_like(skeleton)
    for loop in loops:
        on_loop[tuple(loop.T)] = True
    segments = map(graph.segment, range(len(graph.joints)))
    open_ = [s for s in segments if len(s) > 3 and on_loop[tuple(s.T)].mean() < _ON_LOOP]
    paths, turns = [], [graph.ends[:0]]
    for path in merge_across_junctions(open_, graph.forks, np.pi / 3)[0]:
        places = directional_points(path)
        paths += _one_way_curves(path, places)
        turns.append(path[places])
    pixels = np.argwhere(skeleton) if skeleton.any() else np.zeros((1, 2))
    corner, (height, width) = pixels.min(axis=0), np.ptp(pixels, axis=0).clip(1)
    paths = [p if p[0, 0] <= p[-1, 0] else p[::-1] for p in paths if len(p) >= _SHORTEST * height]
    paths.sort(key=lambda path: path[:, 0].mean())

    def scaled(points: np.ndarray) -> Floats:
        return (points - corner) / height

    ends, forks, bends = map(scaled, (graph.ends, graph.forks, np.concatenate(turns)))
    return Strokes(ends, forks, bends, [*map(scaled, loops)], [*map(scaled, paths)], width / height)


@jit
def directional_points(path: Ints) -> Ints:
    """The places where a path turns back in x or in y."""
    turning = np.zeros(len(path), np.bool_)
    for axis in range(2):
        heading = furthest = 0
        for i in range(len(path)):
            moved = path[i, axis] - path[furthest, axis]
            if heading * moved > 0:
                furthest = i
            elif abs(moved) >= _REVERSAL:
                turning[furthest] |= heading != 0
                heading, furthest = (1 if moved > 0 else -1), i
    return np.flatnonzero(turning)


def _one_way_curves(path: Ints, places: Ints) -> list[Ints]:
    """The right-hand rule: stretches merge as long as each turns the same way into the next."""
    knots = np.array([0, *places, len(path) - 1])
    steps = np.diff(path[knots], axis=0)
    hands = np.sign(steps[:-1, 0] * steps[1:, 1] - steps[:-1, 1] * steps[1:, 0])
    changes = np.flatnonzero(hands[1:] != hands[:-1])
    cuts = [0, *((knots[changes + 1] + knots[changes + 2]) // 2), len(path) - 1]
    return [path[start : stop + 1] for start, stop in pairwise(cuts)]


def _kind(path: Floats, thresholds: Thresholds) -> str:
    down, across = path[-1] - path[0]
    aside = (path - path[0]) @ (-across, down) / (down**2 + across**2 + 1e-9)
    if abs(aside).max() > thresholds.curved:
        return D_CURVE if aside[abs(aside).argmax()] > 0 else C_CURVE
    return HORIZONTAL if np.degrees(np.arctan2(down, abs(across))) < thresholds.level else VERTICAL


def s_function(x: Floats, start: float, stop: float) -> Floats:
    """Zadeh's: 0 up to `start`, 1 from `stop`, and two parabolas between."""
    t = np.clip((x - start) / (stop - start), 0, 1)
    return np.where(t < 0.5, 2 * t**2, 1 - 2 * (1 - t) ** 2)


def tree_questions(strokes: Strokes, thresholds: Thresholds) -> Floats:
    """All that the tree may ask. What a digit lacks is -1."""

    def closeness(points: Floats) -> Floats:
        """(n, 4): to the top, the foot, the left and the right."""
        y, x = points[:, 0], points[:, 1] / max(strokes.width, 0.3)
        return 1 - s_function(np.column_stack([y, 1 - y, x, 1 - x]), *thresholds[2:])

    def extremes(grades: Floats) -> list[float]:
        if not len(grades):
            return [0.0] + [-1.0] * 8
        return [len(grades), *grades[grades[:, 0].argmax()], *grades[grades[:, 1].argmax()]]

    primitives = strokes.primitives(thresholds)
    kinds = np.array([KINDS.index(kind) for kind, _ in primitives], int)
    knots = np.reshape([(p[0], p.mean(axis=0), p[-1]) for _, p in primitives], (-1, 2))
    grades = closeness(knots).reshape(-1, 3, 4)
    answers = []
    for place in range(_IN_ORDER):
        present = place < len(kinds)
        answers += [present and kinds[place] == kind for kind in range(len(KINDS))]
        answers += [*grades[place].ravel()] if present else [-1] * 12
    for kind in range(len(KINDS)):
        answers += extremes(grades[kinds == kind, 1])
    for points in (strokes.terminals, strokes.intersections, strokes.directional):
        answers += extremes(closeness(points))
    return np.array([*answers, strokes.width], np.float32)
