"""Snapping a single field to the print round it."""

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import level_lines, upright_lines
from tallyhand.pipeline.layout import Field

from .region import ROW, Region

_CONTEXT = 1.0  # in box heights
_REACH = ROW * 2 // 3
_FAINTEST_RULES = 0.03
_PULL = 0.15  # likeness lost for a box's height of shift; chosen on the tally photographs


class BoxSnapper:
    """Finds one single field on pages."""

    def __init__(self, reference: Gray, field: Field) -> None:
        x, y, width, height = field.box
        border = (_CONTEXT + _REACH / ROW) * height
        self._region = Region(
            x - border, y - border, x + width + border, y + height + border, ROW / height
        )
        xs, ys = self._region.to_local(np.array([x, x + width]), np.array([y, y + height]))
        self._corners = np.stack(np.meshgrid(xs, ys), axis=-1)
        self._rules = self._look(reference, np.eye(3))[_REACH:-_REACH, _REACH:-_REACH]

    def snap(self, page: Gray, transform: Floats) -> tuple[Floats, float | None]:
        """The corners (2, 2, 2) in the page, and how well the rules there match the reference's.

        A field with no rules near it stays where the rough map puts it, and has no likeness.
        """
        if self._rules.std() < _FAINTEST_RULES:
            return self._region.to_page(self._corners, transform), None
        scores = cv2.matchTemplate(self._look(page, transform), self._rules, cv2.TM_CCOEFF_NORMED)
        shifts = np.stack(np.meshgrid(*[np.arange(-_REACH, _REACH + 1)] * 2), axis=-1)
        pull = _PULL * np.linalg.norm(shifts, axis=-1) / ROW
        best = np.unravel_index((scores - pull).argmax(), scores.shape)
        return self._region.to_page(self._corners + shifts[best], transform), float(scores[best])

    def _look(self, image: Gray, transform: Floats) -> Floats:
        ink = self._region.ink(image, transform)
        rules = level_lines(ink, ROW * 3 // 4) + upright_lines(ink, ROW * 3 // 4)
        return cv2.GaussianBlur(rules, (0, 0), 1.2)
