"""Cuts along the background skeleton, ranked by fuzzy rules (Lu, 5.2 to 5.4)."""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.cuts import (
    PROPERTY_COUNT,
    FuzzyRules,
    border_of,
    cutting_paths,
    distinct_cuts,
    ink_left_of,
    path_properties,
    through_ink,
)
from tallyhand.kernels.skeleton import thin_background
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

from .pieces import Pieces, pieces_of

MOST_CUTS = 10
"""Within half a line height of any one, so that time grows in line with the width."""
_WIDEST_DIGIT = 1.7


@dataclass(frozen=True)
class Paths:
    """All the different cutting paths of a line."""

    borders: Ints
    severed: Ints
    """How many of each path's pixels are ink."""
    properties: Floats


def find_paths(line: Line) -> Paths:
    mask, before = line.mask, line.ink_before
    paths = cutting_paths(mask, thin_background(mask))
    borders = np.array([border_of(path, before) for path in paths], np.int64).reshape(-1, len(mask))
    severed = np.array([through_ink(mask, path)[0] for path in paths], np.int64)
    left_of = ink_left_of(before, borders)
    # Of the paths that part the ink in one way, the one that cuts least of it.
    by_parting = {left_of[i].tobytes(): i for i in np.argsort(-severed, kind="stable")}
    kept = np.array(sorted(by_parting.values()), np.int64)
    properties = [path_properties(mask, paths[i], borders[i], LINE_HEIGHT) for i in kept]
    found = np.reshape(properties, (-1, PROPERTY_COUNT))
    parts_ink = found[:, 0] > 0
    kept = kept[parts_ink]
    return Paths(borders[kept], severed[kept], found[parts_ink])


@dataclass(frozen=True)
class SkeletonCutter:
    rules: FuzzyRules
    most_cuts: int = MOST_CUTS

    def cut(self, line: Line) -> Pieces:
        paths = find_paths(line)
        grades = np.where(paths.severed == 0, 1, self.rules.grade(paths.properties))
        ranked = np.lexsort((paths.severed, -grades))
        borders = paths.borders[ranked]
        left_of, centres = ink_left_of(line.ink_before, borders), borders.mean(axis=1)
        kept = distinct_cuts(
            left_of, paths.severed[ranked], centres, LINE_HEIGHT / 2, self.most_cuts
        )
        return pieces_of(line, borders[kept], grades[ranked[kept]], _WIDEST_DIGIT)
