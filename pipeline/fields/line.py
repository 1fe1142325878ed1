"""A field's line of writing: upright, of one height, binary and free of noise (Lu, chapter 2)."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints, Mask
from tallyhand.kernels.cuts import ink_before
from tallyhand.kernels.ink import Box, binarise, find_blobs, find_slant, ink_gain, remove_noise
from tallyhand.kernels.skeleton import clean_skeleton

from .ink import FieldInk

LINE_HEIGHT = 48
LINE_MARGIN = 6
_LEAST_SIDE = 4  # pixels, of a field or of a stroke
_WIDEST = 30  # line heights
# Marks and holes to a square of the line's height, and of the field's. More are grain or hatching.
_MOST_IN_LINE = 7
_MOST_IN_FIELD = 40
_DIRTIEST_PAPER = 0.3  # the median ink, over the strongest


@dataclass(frozen=True)
class Line:
    """What every cutter works on."""

    layers: Gray
    """(LINE_HEIGHT + 2 LINE_MARGIN, width, 2): all the ink, and the writing without rules."""
    mask: Mask
    """The writing, with the margin empty."""
    from_field: Floats
    """(2, 3): the affine map from the pixels of the field's ink to the line's."""
    strength: float
    """How dark the writing was, from 0 to 1."""
    size: float
    """The writing's height over the field's."""
    offset: float
    """How far its middle lies below the field's, in field heights."""
    amid_grain: bool

    @cached_property
    def ink_before(self) -> Ints:
        """(height, width + 1): how much of each row's ink lies left of each column."""
        return ink_before(self.mask)

    @cached_property
    def skeleton(self) -> Mask:
        """The thinned writing, without buds."""
        return clean_skeleton(self.mask, LINE_HEIGHT / 12)

    @property
    def is_legible(self) -> bool:
        """False for what is too wide or too speckled to be one number."""
        heights = self.mask.shape[1] / LINE_HEIGHT
        speckled = _marks_and_holes(self.mask) > _MOST_IN_LINE * max(heights, 1.5)
        return heights <= _WIDEST and not (speckled or self.amid_grain)


def find_line(ink: FieldInk) -> Line | None:
    """None where nothing is written."""
    layers, lines = ink.layers, ink.lines
    if min(layers.shape[:2]) < _LEAST_SIDE:
        return None
    if _has_clear_edges(layers[..., 0]) and not _is_boxed(layers[..., 0]):
        # A printed rule would reach the edge or close a box, so a long straight stroke here is a 1.
        layers = cv2.merge([layers[..., 0]] * 2)
        lines = lines or [ink.whole]
    box = _with_neighbours(layers[..., 1], lines[0]) if lines else None
    if box is None:
        return None
    left, top, right, bottom = map(int, box)
    writing = np.ascontiguousarray(layers[top:bottom, left:right, 1])
    # A dash must stay a dash.
    height = max(box.height, 0.3 * min(ink.whole.width, ink.whole.height))
    from_field, width = _upright(box, find_slant(writing), LINE_HEIGHT / height)
    width = min(width, (_WIDEST + 2) * LINE_HEIGHT)
    gain = ink_gain(writing)
    layers = cv2.convertScaleAbs(
        cv2.warpAffine(layers, from_field, (width, LINE_HEIGHT + 2 * LINE_MARGIN)), alpha=gain
    )
    mask = np.zeros(layers.shape[:2], np.bool_)
    inner = np.s_[LINE_MARGIN - 1 : 1 - LINE_MARGIN, LINE_MARGIN - 1 : 1 - LINE_MARGIN]
    mask[inner] = binarise(np.ascontiguousarray(layers[inner][..., 1]))
    mask = remove_noise(mask, LINE_HEIGHT / 6)
    columns = np.flatnonzero(mask.any(axis=0))
    if not len(columns):
        return None
    first = max(columns[0] - LINE_MARGIN, 0)
    kept = np.s_[:, first : columns[-1] + 1 + LINE_MARGIN]
    from_field[0, 2] -= first
    smooth = cv2.GaussianBlur(layers[kept], (3, 3), 0.6)
    size, middle = box.height / ink.whole.height, (top + bottom) / 2 / ink.whole.height
    grainy = _is_grainy(ink.layers)
    return Line(smooth, mask[kept].copy(), from_field, 1 / gain, size, middle - 0.5, grainy)


def _marks_and_holes(mask: Mask) -> int:
    marks = cv2.connectedComponents(mask.view(np.uint8))[0] - 1
    return marks + cv2.connectedComponents((~mask).view(np.uint8), connectivity=4)[0] - 2


def _is_grainy(layers: Gray) -> bool:
    ink, squares = layers[..., 0], max(layers.shape[:2]) / min(layers.shape[:2])
    strongest = int(ink.max())
    crowded = _marks_and_holes(ink > strongest / 2) > _MOST_IN_FIELD * squares
    return crowded or bool(np.median(ink) > _DIRTIEST_PAPER * strongest)


def _has_clear_edges(ink: Gray) -> bool:
    edges = (ink[0], ink[-1], ink[:, 0], ink[:, -1])
    return max(int(edge.max()) for edge in edges) < 0.15 * int(ink.max())


def _is_boxed(ink: Gray) -> bool:
    """Whether the ink's outline is four straight sides round mostly paper."""
    strong = (ink > 0.25 * int(ink.max())).view(np.uint8)
    left, top, width, height = cv2.boundingRect(strong)
    inner, band = strong[top : top + height, left : left + width], max(2, height // 12)
    if width < 0.8 * ink.shape[1] or inner.mean() > 0.6:
        return False
    sides = inner[:band], inner[-band:], inner.T[:band], inner.T[-band:]
    return all(side.any(axis=0).mean() > 0.9 for side in sides)


def _with_neighbours(writing: Gray, line: Box) -> Box | None:
    """The line with the strokes beside it, which `find_lines` may have taken for rules.

    None where it holds only specks.
    """
    left, top, right, bottom = map(int, line)
    level = max(10, 0.3 * int(writing[top:bottom, left:right].max()))
    _, stats = find_blobs(writing > level)
    x0, y0, widths, heights = stats[1:, :4].T
    x1, y1 = x0 + widths, y0 + heights
    overlap = np.minimum(y1, bottom) - np.maximum(y0, top)
    within = (overlap > 0.5 * heights) & (x1 > left) & (x0 < right) & (stats[1:, 4] > 3)
    clear = (x0 > 0) & (y0 > 0) & (x1 < writing.shape[1]) & (y1 < len(writing))
    near = np.maximum(x0 - right, left - x1) < line.height
    beside = clear & near & (overlap > 0.4 * line.height) & (heights < 2 * line.height)
    taken = within | beside
    if np.maximum(widths, heights)[overlap > 0].max(initial=0) <= _LEAST_SIDE:
        return None
    if not taken.any():
        return line
    return Box(x0[taken].min(), y0[taken].min(), x1[taken].max(), y1[taken].max())


def _upright(box: Box, slant: float, scale: float) -> tuple[Floats, int]:
    """The map that shears and scales `box` into the middle of a line, and that line's width."""
    width = round((box.width + abs(slant) * box.height) * scale) + 2 * LINE_MARGIN
    linear = scale * np.array([[1, slant], [0, 1]])
    centre = np.array([box.left + box.right - 1, box.top + box.bottom - 1]) / 2
    shift = (np.array([width, LINE_HEIGHT + 2 * LINE_MARGIN]) - 1) / 2 - linear @ centre
    return np.column_stack([linear, shift]), width
