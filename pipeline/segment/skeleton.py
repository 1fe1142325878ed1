"""Cuts along the background skeleton, ranked by fuzzy rules (Lu, 5.2 to 5.4)."""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.cuts import (
    PROPERTY_COUNT,
    FuzzyRules,
    background_borders,
    distinct_cuts,
    ink_left_of,
    path_properties,
)
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

from .pieces import WIDEST_DIGIT, Pieces, pieces_of

MOST_CUTS = 10
"""Within half a line height of any one, so that time grows in line with the width."""


@dataclass(frozen=True)
class Paths:
    """All the different cutting paths of a line."""

    borders: Ints
    severed: Ints
    """How many of each path's pixels are ink."""
    properties: Floats


def find_paths(line: Line) -> Paths:
    """One path for each way in which the three searches part the line's ink."""
    paths, borders, severed = background_borders(line.mask, line.ink_before)
    properties = [
        path_properties(line.mask, path, border, LINE_HEIGHT)
        for path, border in zip(paths, borders, strict=True)
    ]
    found = np.reshape(properties, (-1, PROPERTY_COUNT))
    parts_ink = found[:, 0] > 0
    return Paths(borders[parts_ink], severed[parts_ink], found[parts_ink])


@dataclass(frozen=True)
class SkeletonCutter:
    """Keeps the best-ranked of the paths through the background."""

    rules: FuzzyRules
    most_cuts: int = MOST_CUTS

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        paths = find_paths(line)
        grades = np.where(paths.severed == 0, 1, self.rules.grade(paths.properties))
        ranked = np.lexsort((paths.severed, -grades))
        borders = paths.borders[ranked]
        left_of, centres = ink_left_of(line.ink_before, borders), borders.mean(axis=1)
        kept = distinct_cuts(
            left_of, paths.severed[ranked], centres, LINE_HEIGHT / 2, self.most_cuts
        )
        return pieces_of(line, borders[kept], grades[ranked[kept]], WIDEST_DIGIT)
