"""From the pieces of a line back to the field: each character's box, picture and skeleton."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.lib.array_utils import byte_bounds

from tallyhand.kernels.base import Floats, Gray, Mask
from tallyhand.kernels.ink import ink_gain, ink_map, trim_black_margins
from tallyhand.kernels.skeleton import skeleton_graph, thin
from tallyhand.pipeline.base import Segment
from tallyhand.pipeline.fields import Line, find_ink, find_line

from .gaps import grown

_PAPER_ROUND = 2  # pixels of a box on each side of its ink, where the field has room
_SOFT_EDGE = 60  # of 255: weaker ink beside a stroke is grain, or what is left of a rule
_BOLDNESS = 1.4  # past full strength, so that hairlines show: chosen on training cells
_HAIRLINE = 5  # pixels of the line that a stroke is followed through weak ink
_STRAYING = 0.8  # pixels by which a polyline may leave the skeleton: under one step of a stair


@dataclass(frozen=True)
class Written:
    """A field's ink in its own pixels, and where its line lies in them."""

    ink: Gray
    line: Line | None
    to_line: Floats
    """(2, 3): the affine map from the field's pixels to the line's."""

    @classmethod
    def of(cls, field: Gray) -> Self:
        """`field` is grey, dark on light, and not empty."""
        field = np.ascontiguousarray(field)
        paper, found = trim_black_margins(field), find_ink(field)
        top, left = divmod(byte_bounds(paper)[0] - byte_bounds(field)[0], field.shape[1])
        ink = np.zeros_like(field)
        ink[top : top + len(paper), left : left + paper.shape[1]] = ink_map(paper)
        if (line := find_line(found)) is None:
            return cls(ink, None, np.eye(2, 3))
        # `find_ink` trims, and then scales about the corner of the first pixel.
        scale = np.divide(found.layers.shape[1::-1], paper.shape[::-1])
        to_ink = np.diag([*scale, 1])
        to_ink[:2, 2] = (0.5 - np.array([left, top])) * scale - 0.5
        return cls(ink, line, line.from_field @ to_ink)

    def segments(
        self, owners: Gray, text: str, confidences: list[float], method: str
    ) -> tuple[Segment, ...] | None:
        """`owners` gives each pixel of the line's mask its place in `text`, from 1; a higher
        number is stray ink. None where a character is too small to have a pixel of the field."""
        assert self.line is not None
        soft = grown(owners, _HAIRLINE, self.line.layers[..., 1] > _SOFT_EDGE)
        flags = cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP
        in_field = cv2.warpAffine(soft, self.to_line, self.ink.shape[::-1], flags=flags)
        to_field, found = cv2.invertAffineTransform(self.to_line), []
        for place, (character, confidence) in enumerate(zip(text, confidences, strict=True), 1):
            if not (own := self.ink * (in_field == place)).any():
                return None
            box, image = _picture(own, cv2.boundingRect(own))
            # An owner's share of the line's skeleton would stop short of every cut.
            skeleton = _polylines(owners == place, to_field, box)
            found.append(Segment(character, confidence, box, image, skeleton, method))
        return tuple(found)

    def even_segments(self, text: str) -> tuple[Segment, ...]:
        """Upright strips of equal width across the writing: the last resort, which never fails."""
        height, width = self.ink.shape
        strong = self.ink > max(self.ink.max() / 2, _SOFT_EDGE)
        left, top, across, down = cv2.boundingRect(strong.view(np.uint8))
        if not across:
            left, top, across, down = 0, 0, width, height
        found = []
        for place, character in enumerate(text):
            start, stop = (left + across * step // len(text) for step in (place, place + 1))
            stop, own = max(stop, start + 1), np.zeros_like(self.ink)
            own[top : top + down, start:stop] = self.ink[top : top + down, start:stop]
            box, image = _picture(own, (start, top, stop - start, down))
            skeleton = _polylines(strong & (own > 0), np.eye(2, 3), box)
            found.append(Segment(character, 0.0, box, image, skeleton, "even"))
        return tuple(found)


def _picture(own: Gray, tight: tuple[int, ...]) -> tuple[tuple[int, int, int, int], bytes]:
    x, y, width, height = tight
    left, top = max(x - _PAPER_ROUND, 0), max(y - _PAPER_ROUND, 0)
    ink = own[top : y + height + _PAPER_ROUND, left : x + width + _PAPER_ROUND]
    image = 255 - cv2.convertScaleAbs(ink, alpha=_BOLDNESS * ink_gain(ink))
    return (left, top, ink.shape[1], len(ink)), cv2.imencode(".png", image)[1].tobytes()


def _polylines(
    mask: Mask, to_field: Floats, box: tuple[int, int, int, int]
) -> tuple[tuple[tuple[float, float], ...], ...]:
    """One for each segment of the mask's skeleton. A dot's has its one point twice."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    graph = skeleton_graph(thin(mask[top : top + height, left : left + width]))
    lines = [graph.segment(index) for index in range(len(graph.joints))]
    lines += [np.array([dot, dot]) for dot in graph.nodes[graph.degrees == 0]]
    found = []
    for line in lines:
        points = (line[:, ::-1] + (left, top)).astype(np.int32)
        # OpenCV takes a line that ends where it began for a ring, and drops its last point.
        kept = np.vstack([cv2.approxPolyDP(points[:-1], _STRAYING, False)[:, 0], points[-1]])
        moved = kept @ to_field[:, :2].T + to_field[:, 2]
        inside = moved.clip(box[:2], (box[0] + box[2] - 1, box[1] + box[3] - 1))
        found.append(tuple(map(tuple, inside.round(1).tolist())))
    return tuple(found)
