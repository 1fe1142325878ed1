"""Lei's method: cuts from the contours, and the likeliest writing style among the paths."""

from dataclasses import dataclass

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.cuts import (
    Blot,
    Cut,
    Path,
    best_paths,
    border_between,
    cutting_lines,
    find_blots,
    ink_left_of,
    stroke_width,
)
from tallyhand.pipeline.fields import LINE_HEIGHT, LINE_MARGIN, Line

from .analysis import PATHS, Analyser, by_text, log_scores
from .pieces import STRAY, Pieces, pieces_of

_WIDEST_DIGIT = 1.7
_MOST_CUTS = 24  # of a blot, to a line height of its width


def contour_cuts(line: Line) -> list[tuple[Blot, list[Cut]]]:
    mask, width = line.mask, stroke_width(line.mask)
    found = []
    for blot in find_blots(mask):
        cuts = cutting_lines(blot, (blot.area(mask.shape) & mask).sum(axis=0), width)
        found.append((blot, cuts[: round(_MOST_CUTS * np.ptp(blot.top[:, 0]) / LINE_HEIGHT)]))
    return found


class ContourCutter:
    """A cut's grade falls from 1 with the ink that it severs."""

    def cut(self, line: Line) -> Pieces:
        mask, blots = line.mask, contour_cuts(line)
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
        partings = ink_left_of(line.ink_before, np.array(borders)[order])
        kept = order[np.unique(partings, axis=0, return_index=True)[1]]
        grades = 1 - np.minimum(np.array(lengths)[kept] / LINE_HEIGHT, 2)
        return pieces_of(line, np.array(borders)[kept], grades, _WIDEST_DIGIT)


@dataclass(frozen=True, kw_only=True)
class ContourAnalyser(Analyser):
    constants: Floats
    """Alpha, theta, the four betas, and the weights of a cut's length and of one more digit."""

    def paths(self, pieces: Pieces, scores: Floats) -> dict[str, Path]:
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
