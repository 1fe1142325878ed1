"""Jayarathna's method: strokes parted at junctions, and a rule base of their fuzzy features."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.special import expit, softmax

from tallyhand.kernels._types import Floats, Gray, Ints, Mask
from tallyhand.kernels.features._fuzzy_segments import best_equalities, linguistic_terms
from tallyhand.kernels.skeleton._artefacts import clean_skeleton
from tallyhand.kernels.skeleton._graph import Graph, skeleton_graph
from tallyhand.kernels.skeleton._segments import merge_across_junctions, split_at_turns
from tallyhand.pipeline.readers.parts._line import HEIGHT, Line
from tallyhand.pipeline.readers.parts._pieces import STRAY, Pieces, digit_scores, specks
from tallyhand.pipeline.readers.parts._shapes import SHORTEST_SEGMENT, shapes_of

_ABRUPT_TURN = np.radians(55)
# In a line, a stroke that runs on may be the next character's, so less is merged there.
_SMOOTH_IN_LINE = np.radians(12)
_SMOOTH_IN_CHARACTER = np.radians(50)
_SHARPNESS = 40
_LEAST_EQUALITY = 0.7


def line_strokes(graph: Graph) -> tuple[list[Ints], list[bool]]:
    """A line's strokes, and which of them are major."""
    return merge_across_junctions(split_at_turns(graph, _ABRUPT_TURN), graph.forks, _SMOOTH_IN_LINE)


class JunctionCutter:
    """Minor strokes are spare: a connection sketch is a path that leaves one out."""

    def cut(self, line: Line) -> Pieces:
        graph = skeleton_graph(line.skeleton)
        strokes, major = line_strokes(graph)
        return shapes_of(line, graph, strokes, [not flag for flag in major])


def describe(character: Mask) -> Gray:
    """(segments, 16): the linguistic terms of one character, at the size of a line."""
    scale = HEIGHT / max(character.shape[0], character.shape[1] / 1.5)
    size = [max(1, round(side * scale)) for side in character.shape[::-1]]
    ink = np.pad(cv2.resize(character.astype(np.float32), size), 2)
    graph = skeleton_graph(clean_skeleton(cv2.GaussianBlur(ink, (0, 0), 1) > 0.35, HEIGHT / 8))
    segments = [s for s in split_at_turns(graph, _ABRUPT_TURN) if len(s) >= SHORTEST_SEGMENT]
    return linguistic_terms(merge_across_junctions(segments, graph.forks, _SMOOTH_IN_CHARACTER)[0])


@dataclass(frozen=True)
class RuleBase:
    """Rule i says that the segments `terms[starts[i] : starts[i + 1]]` make `labels[i]`."""

    terms: Gray
    starts: Ints
    labels: Ints

    def equalities(self, characters: Sequence[Mask]) -> Floats:
        """(n, labels): how equal each character is to the best rule for each label."""
        count = max(STRAY, self.labels.max()) + 1
        rules = self.terms, self.starts, self.labels
        found = [best_equalities(describe(mask), *rules, count) for mask in characters]
        return np.reshape(found, (-1, count))

    def score(self, batch: Sequence[Pieces]) -> list[Floats]:
        scores = []
        for pieces in batch:
            equal = self.equalities(pieces.only(~specks(pieces)).masks())
            known = expit(_SHARPNESS / 2 * (equal - _LEAST_EQUALITY))
            known *= np.isin(np.arange(equal.shape[1]), self.labels)
            scores.append(digit_scores(pieces, known * softmax(_SHARPNESS * equal, axis=1)))
        return scores
