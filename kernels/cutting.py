"""Where each paper would take a line of writing apart, before any classifier has chosen."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from tallyhand.kernels import cuts
from tallyhand.kernels.base import Ints, Mask
from tallyhand.kernels.skeleton import Graph, clean_skeleton, skeleton_graph

from .inputs import MARGIN, Framed, as_mask

_LONGEST_BUD = 1 / 12  # of the line's height, as in the readers


def background_cuts(ink: ArrayLike) -> Ints:
    """Cut along the skeleton of the paper, crossing one stroke at a time (Lu, 5.2 and 5.3).

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        One line of writing, zero for paper. It does best about 48 pixels high.

    Returns
    -------
    cuts : (cuts, height) array of int
        For each row, the first column right of the cut. Every cut has ink on both sides, and
        they are in the order of the ink on their left.
    """
    return _cuts(ink, lambda f: cuts.background_borders(f.mask, cuts.ink_before(f.mask))[1])


def window_cuts(ink: ArrayLike) -> Ints:
    """Cut upright, at steps of an eighth of the writing's height (Lu, 6.1).

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        One line of writing, zero for paper. It does best about 48 pixels high.

    Returns
    -------
    cuts : (cuts, height) array of int
        For each row, the first column right of the cut. Every cut has ink on both sides, and
        they are in the order of the ink on their left.
    """
    return _cuts(ink, lambda f: cuts.window_borders(cuts.ink_before(f.mask), MARGIN))


def contour_cuts(ink: ArrayLike) -> Ints:
    """Cut from the valleys of the upper contour to the hills of the lower (Lei, 2.3 and 2.4).

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        One line of writing, zero for paper. It does best about 48 pixels high.

    Returns
    -------
    cuts : (cuts, height) array of int
        For each row, the first column right of the cut. Every cut has ink on both sides, and
        they are in the order of the ink on their left.
    """
    return _cuts(ink, lambda f: cuts.blot_borders(f.mask, cuts.cut_blots(f.mask, f.height))[0])


def split_merge_segments(ink: ArrayLike) -> Ints:
    """Split the ink at its skeleton's junctions and sharp turns (Ha, 3 and 5.1).

    A digit is a run of neighbouring numbers.

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        One line of writing, zero for paper. It does best about 48 pixels high.

    Returns
    -------
    labels : (height, width) array of int
        0 for paper, and for ink the number of its segment, from 1 on the left.
    """
    return _segments(ink, cuts.singular_segments, cuts.partial_images)


def junction_segments(ink: ArrayLike) -> Ints:
    """Split the ink into strokes, which run on through a junction (Jayarathna, 3.3 to 3.5).

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        One line of writing, zero for paper. It does best about 48 pixels high.

    Returns
    -------
    labels : (height, width) array of int
        0 for paper, and for ink the number of its segment, from 1 on the left.
    """
    return _segments(ink, cuts.line_strokes)


def _cuts(ink: ArrayLike, propose: Callable[[Framed], Ints]) -> Ints:
    if not (mask := as_mask(ink)).any():
        return np.zeros((0, len(mask)), np.int64)
    line = Framed.of(mask)
    borders = line.borders(propose(line))
    on_left = cuts.ink_left_of(cuts.ink_before(mask), borders).sum(axis=1)
    order = np.argsort(on_left, kind="stable")
    return borders[order[(on_left[order] > 0) & (on_left[order] < mask.sum())]]


def _segments(
    ink: ArrayLike,
    split: Callable[[Graph], tuple[list[Ints], list[bool]]],
    group: Callable[[Mask], Ints] | None = None,
) -> Ints:
    if not (mask := as_mask(ink)).any():
        return np.zeros(mask.shape, np.int64)
    line = Framed.of(mask)
    graph = skeleton_graph(clean_skeleton(line.mask, _LONGEST_BUD * line.height))
    groups = group(line.mask) if group else None
    ranks = cuts.grow_segments(line.mask, graph, split(graph)[0], groups)[0]
    return line.image((ranks + 1) * line.mask)
