"""Lei's cutting lines of every blot in a line, as borders."""

import numpy as np

from tallyhand.kernels.base import Floats, Ints, Mask

from .borders import border_between, ink_before, ink_left_of
from .contour import DENSE, Blot, Cut, Density, cutting_lines, find_blots, stroke_width

_MOST_CUTS = 24  # of a blot, to a line height of its width: a cap for ragged ink


def cut_blots(
    mask: Mask, line_height: int, density: Density = DENSE
) -> list[tuple[Blot, list[Cut]]]:
    """Each blot from the left, with its cuts from the shortest."""
    width, found = stroke_width(mask), []
    for blot in find_blots(mask):
        cuts = cutting_lines(blot, (blot.area(mask.shape) & mask).sum(axis=0), width, density)
        found.append((blot, cuts[: round(_MOST_CUTS * np.ptp(blot.top[:, 0]) / line_height)]))
    return found


def blot_borders(mask: Mask, blots: list[tuple[Blot, list[Cut]]]) -> tuple[Ints, Floats]:
    """The different borders (n, height) through and after blots, and the ink that each severs."""
    inks = [blot.area(mask.shape) & mask for blot, _ in blots]
    middles = np.zeros(mask.shape)
    for (blot, _), ink in zip(blots, inks, strict=True):
        middles[ink] = blot.middle
    borders, lengths = [], []
    for (blot, cuts), ink in zip(blots, inks, strict=True):
        left = mask & (middles <= blot.middle)
        borders.append(border_between(left, mask & ~left, blot.top[-1, 0] + 2))
        lengths.append(0.0)
        for cut in cuts:
            x = cut.line[:, 0].mean()
            left = mask & np.where(ink, blot.left_of(cut, mask.shape), middles < x)
            borders.append(border_between(left, mask & ~left, x))
            lengths.append(cut.length)
    order = np.argsort(lengths, kind="stable")
    partings = ink_left_of(ink_before(mask), np.array(borders)[order])
    kept = order[np.unique(partings, axis=0, return_index=True)[1]]
    return np.array(borders)[kept], np.array(lengths)[kept]
