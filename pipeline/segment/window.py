"""Moving windows (Lu, 6.1): upright cuts at even steps, whatever the ink."""

import numpy as np

from tallyhand.kernels.cuts import window_borders
from tallyhand.pipeline.fields import LINE_MARGIN, Line

from .pieces import Pieces, pieces_of

_WIDEST_WINDOW = 10.5 / 8  # ten steps, which are stretched a little to fit the line


class WindowCutter:
    """A window is the ink between two steps."""

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        borders = window_borders(line.ink_before, LINE_MARGIN)
        return pieces_of(line, borders, np.zeros(len(borders)), _WIDEST_WINDOW)
