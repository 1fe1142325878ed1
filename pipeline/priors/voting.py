"""The vote of an archive's own digit templates, between readings that differ in a digit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.templates import class_scores
from tallyhand.pipeline.base import Reading, Segment, digits_of
from tallyhand.pipeline.classify import mark_features
from tallyhand.pipeline.deciding import reweighed
from tallyhand.pipeline.segment import Segmenter

# Cutting a field costs more than reading it, so the templates vote only where it is close.
_SETTLED, _RIVAL = 0.9, 0.05
_SHARPNESS = 15.0  # log odds for each unit of similarity; 10 to 20 did best on training rows
_MOST_ODDS = 3.0  # either way, so that the vote alone never has another value accepted


def is_contested(reading: Reading) -> bool:
    """Whether the favourite is in doubt, and has a rival with as many digits."""
    if not reading.holds_a_number or reading.candidates[0].confidence >= _SETTLED:
        return False
    first, *rivals = reading.candidates
    digits, others = digits_of(first.text), (r for r in rivals if r.confidence > _RIVAL)
    return any(len(d := digits_of(other.text)) == len(digits) and d != digits for other in others)


@dataclass(frozen=True)
class TemplateVote:
    """Lu's templates (ch. 4), evolved from the digits of fields that were sure."""

    templates: Floats
    """Control points (10, n, 11, 11)."""
    segmenter: Segmenter

    def on(self, fields: Sequence[Gray], readings: Sequence[Reading]) -> list[Reading]:
        """Each field is cut as its favourite says, and the rivals are tried on the same pieces."""
        cut = self.segmenter.segments(fields, [each.candidates[0].text for each in readings])
        return [*map(self._voted, readings, cut)]

    def _voted(self, reading: Reading, segments: Sequence[Segment]) -> Reading:
        pieces = [each for each in segments if each.character.isdecimal()]
        if not pieces or not all(each.confidence for each in pieces):  # no cutter had a path
            return reading
        scores = class_scores(self.templates, mark_features([*map(_ink, pieces)]))
        fits = {
            each.text: float(sum(row[int(d)] for row, d in zip(scores, digits, strict=True)))
            for each in reading.candidates
            if len(digits := digits_of(each.text)) == len(pieces)
        }
        favourite, odds = fits[reading.candidates[0].text], {}
        for each in reading.candidates:
            gain = math.exp(_SHARPNESS * (fits.get(each.text, favourite) - favourite))
            odds[each.text] = min(max(gain, 1 / _MOST_ODDS), _MOST_ODDS)
        listed = sum(each.confidence for each in reading.candidates)
        mean = sum(each.confidence * odds[each.text] for each in reading.candidates) / listed
        return reweighed(reading, odds, mean, None)  # it says nothing of unlisted readings


def _ink(segment: Segment) -> Floats:
    image = cv2.imdecode(np.frombuffer(segment.image, np.uint8), cv2.IMREAD_GRAYSCALE)
    return 1 - image.astype(np.float32) / 255
