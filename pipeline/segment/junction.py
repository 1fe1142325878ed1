"""Jayarathna's method: strokes parted at junctions, and a rule base of their fuzzy features."""

import cv2
import numpy as np

from tallyhand.kernels.base import Gray, Mask
from tallyhand.kernels.cuts import ABRUPT_TURN, SHORTEST_SEGMENT, line_strokes
from tallyhand.kernels.features import linguistic_terms
from tallyhand.kernels.skeleton import (
    clean_skeleton,
    merge_across_junctions,
    skeleton_graph,
    split_at_turns,
)
from tallyhand.pipeline.fields import LINE_HEIGHT, Line

from .pieces import Pieces
from .shapes import shapes_of

_SMOOTH_IN_CHARACTER = np.radians(50)  # within one character, any stroke that runs on is its own


class JunctionCutter:
    """Minor strokes are spare: a connection sketch is a path that leaves one out."""

    def cut(self, line: Line) -> Pieces:
        """As `Cutter.cut`."""
        graph = skeleton_graph(line.skeleton)
        strokes, major = line_strokes(graph)
        return shapes_of(line, graph, strokes, [not flag for flag in major])


def describe(character: Mask) -> Gray:
    """(segments, 16): the linguistic terms of one character, at the size of a line."""
    scale = LINE_HEIGHT / max(character.shape[0], character.shape[1] / 1.5)
    size = [max(1, round(side * scale)) for side in character.shape[::-1]]
    ink = np.pad(cv2.resize(character.astype(np.float32), size), 2)
    graph = skeleton_graph(clean_skeleton(cv2.GaussianBlur(ink, (0, 0), 1) > 0.35, LINE_HEIGHT / 8))
    segments = [s for s in split_at_turns(graph, ABRUPT_TURN) if len(s) >= SHORTEST_SEGMENT]
    return linguistic_terms(merge_across_junctions(segments, graph.forks, _SMOOTH_IN_CHARACTER)[0])
