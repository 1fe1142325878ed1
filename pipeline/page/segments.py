"""The characters of the numbers that were read, each with its place in the scan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import FieldResult, Reading, Segment
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.readers import papers
from tallyhand.pipeline.weights import Model


class _Piece(NamedTuple):
    """One image of a field, and what it holds of the text."""

    field: int
    image: Gray
    corners: Floats
    text: str


class PageSegmenter:
    """Gives numbers their segments. It changes no reading."""

    def __init__(self, model: Model) -> None:
        self._segmenter = papers.build_segmenter(model)

    def with_segments(
        self,
        results: Sequence[FieldResult],
        cut: Sequence[tuple[Cell, Sequence[Gray]]],
        boxes: Sequence[list[Reading]],
    ) -> list[FieldResult]:
        """`cut` and `boxes` are each result's cell with its images, and their readings."""
        pieces = [
            _Piece(number, *piece)
            for number, (result, (cell, images)) in enumerate(zip(results, cut, strict=True))
            if cell.expected.kind == "number" and any(map(str.isdigit, result.text))
            for piece in _pieces(result.text, cell, images, boxes[number])
        ]
        found = self._segmenter.segments([p.image for p in pieces], [p.text for p in pieces])
        by_field: dict[int, tuple[Segment, ...]] = {}
        for piece, segments in zip(pieces, found, strict=True):
            to_scan = _to_scan(piece.image, piece.corners)
            moved = tuple(_moved(segment, to_scan) for segment in segments)
            by_field[piece.field] = by_field.get(piece.field, ()) + moved
        return [replace(each, segments=by_field.get(n, ())) for n, each in enumerate(results)]


def _pieces(
    text: str, cell: Cell, images: Sequence[Gray], boxes: list[Reading]
) -> list[tuple[Gray, Floats, str]]:
    if not cell.expected.cells:
        return [(images[0], cell.corners, text)]
    chances = [{c.text: c.confidence for c in box.candidates} for box in boxes]
    first = max(
        range(len(boxes) - len(text) + 1),
        key=lambda at: math.prod(
            box.get(char, 0) for box, char in zip(chances[at:], text, strict=False)
        ),
    )
    steps = np.linspace(cell.corners[:, 0], cell.corners[:, 1], len(images) + 1)
    corners = [np.stack(sides, axis=1) for sides in pairwise(steps)]
    return list(zip(images[first:], corners[first:], text, strict=False))


def _to_scan(image: Gray, corners: Floats) -> Floats:
    """A cell is cut upright at the scan's own resolution, with an even margin all round."""
    width = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1).mean()
    height = np.linalg.norm(corners[1] - corners[0], axis=1).mean()
    upright = np.array([(0, 0), (width, 0), (0, height), (width, height)])
    upright += (np.array(image.shape[::-1]) - (width, height)) / 2
    return cv2.getPerspectiveTransform(upright.astype("f4"), corners.reshape(4, 2).astype("f4"))


def _moved(segment: Segment, to_scan: Floats) -> Segment:
    def in_scan(points: Sequence) -> Floats:
        return cv2.perspectiveTransform(np.array([points], float), to_scan)[0]

    x, y, width, height = segment.box
    corners = in_scan([(x, y), (x + width, y), (x, y + height), (x + width, y + height)]).round()
    (left, top), (across, down) = corners.min(axis=0), np.ptp(corners, axis=0).clip(1)
    lines = (map(tuple, in_scan(line).round(1).tolist()) for line in segment.skeleton)
    box = int(left), int(top), int(across), int(down)
    return replace(segment, box=box, skeleton=tuple(map(tuple, lines)))
