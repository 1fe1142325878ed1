"""The background skeleton's cuts and the windows' together, as Lu's chapter 6 proposes."""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.cuts import ink_left_of
from tallyhand.pipeline.fields import Line

from .pieces import WIDEST_DIGIT, Cutter, Pieces, pieces_of


@dataclass(frozen=True)
class UnionCutter:
    """One lattice holds every path of each cutter, and those that mix their cuts."""

    cutters: tuple[Cutter, ...]
    """Their borders are columns. Where two part the ink alike, the earlier one's grade stays."""

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        found = [cutter.cut(line) for cutter in self.cutters]
        borders = np.concatenate([pieces.borders for pieces in found])
        grades = np.concatenate([pieces.grades for pieces in found])
        kept = np.unique(ink_left_of(line.ink_before, borders), axis=0, return_index=True)[1]
        return pieces_of(line, borders[kept], grades[kept], WIDEST_DIGIT)
