"""Pieces made of skeleton segments, and the search through them: Ha's and Jayarathna's."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import find_objects

from tallyhand.kernels.base import Floats, Ints
from tallyhand.kernels.cuts import Path, best_paths, segment_runs, shape_links
from tallyhand.kernels.skeleton import Graph, nearest_segment
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

from .analysis import PATHS, Analyser, by_text, log_scores
from .pieces import STRAY, Pieces, specks

SHORTEST_SEGMENT = 5
_WIDEST_SHAPE = 1.7 * LINE_HEIGHT
_HOPELESS = 1e-4


def shapes_of(
    line: Line, graph: Graph, segments: list[Ints], spare: list[bool], groups: Ints | None = None
) -> Pieces:
    """Every run of segments from left to right. Cut k lies before segment k, and has the grade 1
    where that segment is `spare`: one that may be no part of any character.

    No run leaves its group, where `groups` numbers them in the line's pixels.
    """
    # A dot has no segment, and a small mark's is its only one.
    ends = {tuple(point) for point in graph.ends.tolist()}
    kept = [
        (points, flag)
        for points, flag in zip(segments, spare, strict=True)
        if len(points) >= SHORTEST_SEGMENT or {tuple(points[0]), tuple(points[-1])} <= ends
    ]
    kept += [(point[None], False) for point in graph.nodes[graph.degrees == 0]]
    kept = kept or [(np.argwhere(line.mask), False)]
    nearest = nearest_segment([points for points, _ in kept], line.mask.shape)
    owners, columns = nearest[line.mask], np.nonzero(line.mask)[1]
    sizes = np.bincount(owners, minlength=len(kept))
    middles = np.bincount(owners, columns, len(kept)) / sizes.clip(1)
    group = np.array([0 if groups is None else groups[tuple(points[0])] for points, _ in kept])
    order = np.lexsort((middles, group, sizes == 0))[: np.count_nonzero(sizes)]
    rank = np.zeros(len(kept), np.int64)
    rank[order] = np.arange(len(order))
    ranks = rank[nearest]
    areas = find_objects((ranks + 1) * line.mask)
    boxes = np.array([(x.start, y.start, x.stop, y.stop) for y, x in areas])
    borders = np.repeat(np.arange(len(order) + 1)[:, None], len(ranks), axis=1)
    grades = np.array([*(kept[index][1] for index in order), False], float)
    return Pieces(line, borders, grades, *segment_runs(boxes, group[order], _WIDEST_SHAPE), ranks)


@dataclass(frozen=True, kw_only=True)
class ShapeAnalyser(Analyser):
    constants: Floats
    """The costs of overlap, of misalignment, of a shared segment and of a spare one left out;
    then the gain of one more character."""

    def scored(self, batch: list[Pieces]) -> list[tuple[Pieces, Floats]]:
        return list(zip(batch, self.classifier.score(batch), strict=True))

    def paths(self, pieces: Pieces, scores: Floats) -> dict[str, Path]:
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
