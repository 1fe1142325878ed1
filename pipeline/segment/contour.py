"""Lei's method: cuts from the contours, and the likeliest writing style among the paths."""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats, Mask
from tallyhand.kernels.cuts import (
    DENSE,
    Density,
    Path,
    best_paths,
    blot_borders,
    cut_blots,
)
from tallyhand.pipeline.fields import LINE_HEIGHT, LINE_MARGIN, Line

from .analysis import PATHS, Analyser, by_text, log_scores
from .pieces import STRAY, WIDEST_DIGIT, Pieces, pieces_of


@dataclass(frozen=True)
class ContourCutter:
    """A cut's grade falls from 1 with the ink that it severs."""

    density: Density = DENSE
    closes: bool = False
    """Whether contours are traced after a closing (2.1), which mends breaks and fills valleys."""

    def traced(self, line: Line) -> Mask:
        """The ink whose contours are traced."""
        if not self.closes:
            return line.mask
        from skimage.morphology import closing  # slow to import, and the default needs none

        return closing(line.mask, np.ones((3, 3), np.bool_))

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        mask = self.traced(line)
        borders, severed = blot_borders(mask, cut_blots(mask, LINE_HEIGHT, self.density))
        return pieces_of(line, borders, 1 - np.minimum(severed / LINE_HEIGHT, 2), WIDEST_DIGIT)


@dataclass(frozen=True, kw_only=True)
class ContourAnalyser(Analyser):
    """Lei's search (2.5)."""

    constants: Floats
    """Alpha, theta, the four betas, and the weights of a cut's length and of one more digit."""

    def paths(self, pieces: Pieces, scores: Floats) -> dict[str, Path]:
        """Ranked by equation 17."""
        alpha, theta, count_beta, *shape_betas, cut_cost, bonus = self.constants
        height_beta, width_beta, level_beta = shape_betas
        left, top, right, bottom = (pieces.boxes - LINE_MARGIN).T / LINE_HEIGHT
        logs = log_scores(scores)
        # Equation 1, with minus the log score for the distance. Pruned cliques come last.
        logs[-alpha * logs >= 1] -= 1 / alpha
        style = height_beta * abs(bottom - top - 1) + level_beta * ((top + bottom) / 2 - 0.5) ** 2
        logs[:, :10] += (bonus - style)[:, None]
        logs -= cut_cost * (1 - pieces.grades[pieces.spans[:, 1], None])
        width, ranked = pieces.line.mask.shape[1] / LINE_HEIGHT, []
        for path in best_paths(pieces.spans, logs, len(pieces.borders), STRAY, PATHS):
            digits = path.pieces[path.labels < 10]
            uneven = abs((right - left)[digits] - width / max(len(digits), 1)).sum()
            score = path.score - count_beta * abs(len(digits) - width) - width_beta * uneven
            if len(path.pieces) == 1 and scores[path.pieces, path.labels] >= theta:
                score = max(score, bonus)  # 2.2: a single digit, which is not cut
            ranked.append(path._replace(score=float(score)))
        return by_text(ranked)
