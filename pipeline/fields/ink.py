"""What the network sees of a field: its writing, found and scaled to one height."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import (
    Box,
    clear_of_rules,
    fading,
    find_lines,
    find_rules,
    ink_gain,
    ink_map,
    is_empty_frame,
    remove_rules,
    rescaled,
    trim_black_margins,
)

VIEW_HEIGHT = 32
FRAMES_IN_HEIGHT = 8
"""A network gives one label for each frame, whose width is the view's height over this."""
MOST_FRAMES = 250
_LEAST_FRAMES = 6
_LONGEST_SIDE = 2000
_WORKING_SIDES = (48, 60)  # in a smaller field, cleaning would take strokes along with the rules
_MOST_ENLARGING = 4
_BODY_SHARE = 0.42  # of a window's height, for the middle 70% of the ink of plain digits
_MOST_WIDENING = 1.7


@dataclass(frozen=True)
class FieldInk:
    layers: Gray
    """(height, width, 2): all the ink, and the ink without rules. With both, the network can
    tell a 1 from a box's edge, and still has whatever the cleaning took by mistake."""
    lines: list[Box]

    @property
    def whole(self) -> Box:
        """The field itself, as a window."""
        return Box(0, 0, self.layers.shape[1], self.layers.shape[0])

    def window(self, line: int = 0, room: float = 1.0) -> Box:
        """A line with some paper round it, or the whole field where there is no such line."""
        if line >= len(self.lines):
            return self.whole
        box, field = self.lines[line], self.whole
        # A dash must stay small, and a digit of which only a part was found must stay whole.
        height = room * max(1.35 * box.height, 0.55 * min(field.width, field.height))
        height = min(height, max(field.height, 1.15 * box.height))
        middle = (box.top + box.bottom) / 2
        if height < field.height:
            middle = min(max(middle, 0.45 * height), field.height - 0.45 * height)
        # Cropping the sides can lose a faint digit, so it is done only where it saves much.
        side = 0.5 * height if field.width > 1.7 * height else field.width
        return Box(
            max(box.left - side, -0.05 * height),
            middle - height / 2,
            min(box.right + side, field.right + 0.05 * height),
            middle + height / 2,
        )

    def widening(self, window: Box) -> float:
        """Long tails make a window tall and its digits small: they get their width back."""
        if not self.lines or self.lines[0].height < 0.3 * window.height:
            return 1.0
        return min(max(_BODY_SHARE * window.height / self._body_height, 1.0), _MOST_WIDENING)

    @cached_property
    def _body_height(self) -> int:
        left, top, right, bottom = map(int, self.lines[0])
        mass = self.layers[top:bottom, left:right, 1].sum(axis=1).cumsum().tolist()
        return bisect_left(mass, 0.85 * mass[-1]) - bisect_left(mass, 0.15 * mass[-1]) + 1

    @cached_property
    def first_view(self) -> Gray:
        """Of its likeliest line, as it is."""
        return self.view(self.window())

    def view(
        self, window: Box, stretch: float = 1.0, slant: float = 0.0, height: int = VIEW_HEIGHT
    ) -> Gray:
        """The window as (height, width, 2), a whole number of frames wide.

        Writing that leans right by `slant` columns a row comes out upright.
        """
        return self.scaled(window, stretch * self.widening(window), slant, height)

    def scaled(self, window: Box, stretch: float, slant: float, height: int) -> Gray:
        """As `view`, with no widening but `stretch`."""
        width = view_width(window, stretch, height)
        source = self.blurred_for(window, height)
        x_step, y_step = window.width / width, window.height / height
        to_source = np.array(
            [
                [x_step, -slant * y_step, window.left + (x_step - 1 + slant * window.height) / 2],
                [0, y_step, window.top + (y_step - 1) / 2],
            ]
        )
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return at_full_strength(cv2.warpAffine(source, to_source, (width, height), flags=flags))

    def blurred_for(self, window: Box, height: int = VIEW_HEIGHT) -> Gray:
        """Thin strokes would fall between the samples of a much smaller view."""
        step = window.height / height
        if step < 1.3:
            return self.layers
        return cv2.GaussianBlur(self.layers, (0, 0), 0.33 * step)


def find_ink(field: Gray) -> FieldInk:
    """A grey field's ink at a working size, with and without rules, and its lines of writing."""
    field = trim_black_margins(field)
    height, width = field.shape
    side = min(max(short := min(height, width), _WORKING_SIDES[0]), _WORKING_SIDES[1])
    scale = min(side / short, _LONGEST_SIDE / max(height, width), _MOST_ENLARGING)
    if not 0.9 <= scale <= 1.1:
        field = rescaled(field, scale)
    ink = ink_map(field)
    if is_empty_frame(ink):  # the network would take it for a 0
        ink[:] = 0
    rules = find_rules(ink)
    if (gain := fading(ink, rules)) > 1:
        ink, rules = (cv2.convertScaleAbs(layer, alpha=gain) for layer in (ink, rules))
    layers = cv2.merge([ink, remove_rules(ink, rules)])
    return FieldInk(layers, find_lines(clear_of_rules(ink, rules)))


def view_width(window: Box, stretch: float, height: int = VIEW_HEIGHT) -> int:
    """In pixels: a whole number of frames."""
    frames = round(window.width / window.height * FRAMES_IN_HEIGHT * stretch)
    return min(max(frames, _LEAST_FRAMES), MOST_FRAMES) * (height // FRAMES_IN_HEIGHT)


def at_full_strength(view: np.ndarray) -> Gray:
    """Scaled so that the strongest strokes near the middle are black."""
    gain = ink_gain(np.ascontiguousarray(view[len(view) // 6 : -len(view) // 6, :, 1]))
    return cv2.convertScaleAbs(view, alpha=gain)
