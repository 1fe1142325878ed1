"""Pieces made of skeleton segments, and the search through them: Ha's and Jayarathna's."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import find_objects

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.cuts import Path, best_paths, grow_segments, segment_runs, shape_links
from tallyhand.kernels.skeleton import Graph
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

from .analysis import PATHS, Analyser, by_text, log_scores
from .pieces import STRAY, WIDEST_DIGIT, Pieces, specks

_HOPELESS = 1e-4  # a shape that scores less is left out of the graph, which keeps that small


def shapes_of(
    line: Line, graph: Graph, segments: list[Ints], spare: list[bool], groups: Ints | None = None
) -> Pieces:
    """Every run of segments from left to right. Cut k lies before segment k, and has the grade 1
    where that segment is `spare`: one that may be no part of any character.

    No run leaves its group, where `groups` numbers them in the line's pixels.
    """
    ranks, indices, group = grow_segments(line.mask, graph, segments, groups)
    areas = find_objects((ranks + 1) * line.mask)
    boxes = np.array([(x.start, y.start, x.stop, y.stop) for y, x in areas])
    borders = np.repeat(np.arange(len(indices) + 1)[:, None], len(ranks), axis=1)
    grades = np.array([*(index >= 0 and spare[index] for index in indices), False], float)
    spans = segment_runs(boxes, group, WIDEST_DIGIT * LINE_HEIGHT)
    return Pieces(line, borders, grades, *spans, ranks)


@dataclass(frozen=True, kw_only=True)
class ShapeAnalyser(Analyser):
    """The search through a graph whose nodes are shapes (Ha, 5.2)."""

    constants: Floats
    """The costs of overlap, of misalignment, of a shared segment and of a spare one left out;
    then the gain of one more character."""

    def scored(self, batch: list[Pieces]) -> list[tuple[Pieces, Floats]]:
        """Every shape is scored: two may share a segment, so no order rules one out."""
        return list(zip(batch, self.classifier.score(batch), strict=True))

    def paths(self, pieces: Pieces, scores: Floats) -> dict[str, Path]:
        """The cheapest ways from Root to End."""
        *link_weights, spare_cost, bonus = self.constants[:5]
        first, stop = pieces.spans.T
        spare = (stop - first == 1) & (pieces.grades[first] == 1)
        logs = self._shape_logs(pieces, scores) + bonus
        logs[:, STRAY] = np.maximum(logs[:, STRAY] - bonus, np.where(spare, -spare_cost, -np.inf))
        # Single segments stay, so that some path always exists.
        nodes = np.flatnonzero((scores.max(axis=1) > _HOPELESS) | (stop - first == 1))
        minor = specks(pieces) | (logs.argmax(axis=1) == STRAY)
        links, costs = shape_links(
            pieces.spans[nodes],
            pieces.boxes[nodes],
            minor[nodes],
            len(pieces.borders) - 1,
            LINE_HEIGHT,
        )
        ending = np.where(np.arange(logs.shape[1]) == STRAY, 0, -np.inf)
        steps = np.vstack([logs[nodes], ending])[links[:, 1] - 1] - (costs @ link_weights)[:, None]
        paths = best_paths(links, steps, len(nodes) + 2, STRAY, PATHS)
        return by_text(
            [Path(p.score, nodes[links[p.pieces[:-1], 1] - 1], p.labels[:-1]) for p in paths]
        )

    def _shape_logs(self, pieces: Pieces, scores: Floats) -> Floats:
        return log_scores(scores)
