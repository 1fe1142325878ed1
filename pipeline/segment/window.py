"""Moving windows (Lu, 6.1): upright cuts at even steps, whatever the ink."""

import numpy as np

from tallyhand.pipeline.fields import LINE_HEIGHT, LINE_MARGIN, Line

from .pieces import Pieces, pieces_of

_STEP = LINE_HEIGHT / 8
_WIDEST_WINDOW = 10.5 / 8  # ten steps, which are stretched a little to fit the line


class WindowCutter:
    def cut(self, line: Line) -> Pieces:
        height, width = line.mask.shape
        steps = max(1, round((width - 2 * LINE_MARGIN) / _STEP))
        columns = (
            np.linspace(LINE_MARGIN, width - LINE_MARGIN, steps + 1)[1:-1].round().astype(np.int64)
        )
        # Steps across empty paper are all the same cut.
        ink = line.ink_before[:, columns].sum(axis=0)
        columns = columns[np.unique(ink, return_index=True)[1]]
        borders = np.repeat(columns[:, None], height, axis=1)
        return pieces_of(line, borders, np.zeros(len(columns)), _WIDEST_WINDOW)
