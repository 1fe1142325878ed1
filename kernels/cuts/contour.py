"""Cutting lines from a blot's upper and lower contours and its columns (Lei, 2.3 and 2.4).

Points are (x, y) here, as OpenCV gives them.
"""

from dataclasses import dataclass
from functools import partial
from itertools import permutations
from typing import NamedTuple

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from tallyhand.kernels.base import Floats, Ints, Mask

_LEAST_TURN = np.radians(15)  # Lei leaves corners to another paper
_LONGEST_DETOUR = 1.2  # the ink on a route through holes, over the straight line's length


class Density(NamedTuple):
    """How many cuts are offered. Distances run along a contour, in stroke widths."""

    spacing: float
    """A point from the projection lies further than this from every other (steps 5 and 6)."""
    nearness: float
    """Of two lines whose ends are both this near, the longer goes (2.4)."""
    partners: int
    """Candidates on the other contour that a point is joined to, beside its coupled end."""
    routes: int
    """Between two ends: straight, or by way of holes."""


SPARSE = Density(spacing=2, nearness=2, partners=0, routes=1)
"""The paper's."""
DENSE = Density(spacing=1, nearness=0.5, partners=2, routes=2)
"""Offers a right cut for more of the made training strings."""


@dataclass(frozen=True)
class Blot:
    """One connected run of ink. Both contours go from its leftmost point to its rightmost."""

    top: Ints
    bottom: Ints
    holes: list[Ints]

    @property
    def middle(self) -> float:
        """The column halfway between its ends."""
        return float(self.top[0, 0] + self.top[-1, 0]) / 2

    def left_of(self, cut: "Cut", shape: tuple[int, ...]) -> Mask:
        """The area within the outer contour that lies left of a cut."""
        outline = [self.top[: cut.top], cut.line, self.bottom[: cut.bottom][::-1]]
        return _filled(np.concatenate(outline), shape)

    def area(self, shape: tuple[int, ...]) -> Mask:
        """All that the outer contour encloses, holes too."""
        return _filled(np.concatenate([self.top, self.bottom[::-1]]), shape)


@dataclass(frozen=True)
class Cut:
    """A cutting line through one blot."""

    top: int
    bottom: int
    """Places along the two contours."""
    line: Ints
    """Its two ends, and between them where it enters and leaves each hole."""

    @property
    def length(self) -> float:
        """Through ink."""
        return _ink_length(self.line)


def stroke_width(mask: Mask) -> int:
    """Lambda: a long stroke's area is its width times half its outline."""
    contours, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
    outline = sum(cv2.arcLength(contour, True) for contour in contours)
    return max(2, round(2 * int(mask.sum()) / max(outline, 1)))


def find_blots(mask: Mask) -> list[Blot]:
    """From left to right."""
    contours, family = cv2.findContours(mask.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    parents = family[0, :, 3] if contours else np.zeros(0)
    blots = []
    for outer in np.flatnonzero(parents < 0):
        ring = contours[outer][:, 0]
        ring = np.roll(ring, -ring[:, 0].argmin(), axis=0)
        ring, turn = np.concatenate([ring, ring[:1]]), ring[:, 0].argmax()
        holes = [contours[inner][:, 0] for inner in np.flatnonzero(parents == outer)]
        blots.append(Blot(ring[turn:][::-1], ring[: turn + 1], holes))
    return sorted(blots, key=lambda blot: blot.middle)


def candidate_points(
    blot: Blot, columns: Ints, width: int, spacing: float = DENSE.spacing
) -> tuple[list[int], list[int]]:
    """Places along the top and the bottom contour. `columns` is the blot's ink in each column."""
    narrow = columns < 2 * width
    necks = np.flatnonzero(narrow & ~(np.roll(narrow, 1) & np.roll(narrow, -1)))
    necks = necks[(necks >= blot.top[0, 0] + width) & (necks <= blot.top[-1, 0] - width)]
    found = []
    for contour, inward in ((blot.top, 1), (blot.bottom, -1)):
        places = _hollows(contour, inward, width).tolist()
        for x in necks:
            place = _innermost(contour, x, inward)
            if all(abs(place - other) > spacing * width for other in places):
                places.append(place)
        found.append(places)
    return found[0], found[1]


def cutting_lines(blot: Blot, columns: Ints, width: int, density: Density = DENSE) -> list[Cut]:
    """Each candidate point joined to the other contour. Of two close lines the shorter stays."""
    tops, bottoms = candidate_points(blot, columns, width, density.spacing)
    partners = partial(_partners, width=width, most=density.partners)
    ends = {(t, b) for t in tops for b in partners(blot.top[t], blot.bottom, bottoms, -1)}
    ends |= {(t, b) for b in bottoms for t in partners(blot.bottom[b], blot.top, tops, 1)}
    kept: list[tuple[int, int]] = []
    for t, b in sorted(ends, key=lambda e: (((blot.top[e[0]] - blot.bottom[e[1]]) ** 2).sum(), e)):
        if all(
            max(abs(t - top), abs(b - bottom)) > density.nearness * width for top, bottom in kept
        ):
            kept.append((t, b))
    cuts = (
        Cut(t, b, line)
        for t, b in kept
        for line in _lines(blot.top[t], blot.bottom[b], blot.holes, density.routes)
    )
    return sorted(cuts, key=lambda cut: cut.length)


def _hollows(contour: Ints, inward: int, width: int) -> Ints:
    """Corners that point into the ink, and the floors of valleys (equations 3 to 6)."""
    smooth: Floats = gaussian_filter1d(contour.astype(float), 1.0, axis=0, mode="nearest")
    places, reach = np.arange(len(contour)), max(3, width)
    before = (smooth - smooth[(places - reach).clip(0)]) @ (1, 1j)
    after = (smooth[(places + reach).clip(max=len(contour) - 1)] - smooth) @ (1, 1j)
    turn = -inward * np.angle(after * before.conj())
    depth = inward * smooth[:, 1]
    corner = turn == maximum_filter1d(turn, reach | 1)
    floor = depth == maximum_filter1d(depth, 2 * reach + 1)
    return np.flatnonzero((corner | floor) & (turn > _LEAST_TURN))


def _innermost(contour: Ints, x: int, inward: int) -> int:
    in_column = np.flatnonzero(contour[:, 0] == x)
    return int(in_column[(inward * contour[in_column, 1]).argmax()])


def _partners(
    point: Ints, contour: Ints, places: list[int], inward: int, width: int, most: int
) -> list[int]:
    """The coupled end of equations 7 and 8, and the nearest candidates on that contour."""
    distances = ((contour - point) ** 2).sum(axis=1)
    opposite = _innermost(contour, point[0], inward)
    first = max(opposite - 4 * width, 0)
    coupled = first + int(distances[first : opposite + 4 * width + 1].argmin())
    return [coupled, *sorted(places, key=distances.__getitem__)[:most]]


def _lines(start: Ints, end: Ints, holes: list[Ints], most: int) -> list[Ints]:
    """Those that cut least ink: straight, or by way of one or two holes."""
    entries = [hole[((hole - start) ** 2).sum(axis=1).argmin()] for hole in holes]
    exits = [hole[((hole - end) ** 2).sum(axis=1).argmin()] for hole in holes]
    lines = [[start, end], *([start, a, b, end] for a, b in zip(entries, exits, strict=True))]
    reach = np.linalg.norm(end - start)
    near = [i for i in range(len(holes)) if _ink_length(np.array(lines[i + 1])) < 2 * reach]
    for upper, lower in permutations(near, 2):
        if holes[upper][0, 1] < holes[lower][0, 1]:
            gaps = ((holes[upper][:, None] - holes[lower]) ** 2).sum(axis=2)
            leave, enter = np.unravel_index(gaps.argmin(), gaps.shape)
            between = holes[upper][leave], holes[lower][enter]
            lines.append([start, entries[upper], *between, exits[lower], end])
    shortest = sorted(map(np.array, lines), key=_ink_length)[:most]
    return [line for line in shortest if _ink_length(line) <= _LONGEST_DETOUR * reach]


def _ink_length(line: Ints) -> float:
    return float(np.hypot(*(line[::2] - line[1::2]).T).sum())


def _filled(outline: Ints, shape: tuple[int, ...]) -> Mask:
    return cv2.fillPoly(np.zeros(shape, np.uint8), [outline.astype(np.int32)], 1).view(np.bool_)
