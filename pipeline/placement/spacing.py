"""A first, rough map from the reference to an upright page, by the spacing of its rules alone.

It takes a quarter of the time that features do, and is offered only where it leaves no doubt.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import band_profiles, ink_map, level_lines, upright_lines

from .registration import resized

_SIDE, _PADDED = 1000, 2400  # pixels: a page's long side, and room for a larger one to move
_SHORTEST_RULE, _WIDEST_RULE = 21, 9
_BANDS = 12
_SLOPES = np.linspace(-0.035, 0.035, 29)  # two degrees to either side
_SCALES = np.exp(np.linspace(-0.27, 0.27, 181))
# Correlations. On the census training sheets the true map has 0.65 or more in both directions.
_LEAST_FIT = 0.6
_CLEAR_OF_RIVALS = 0.1
_ELSEWHERE = 10  # pixels
# Fewer rules are too little to know a form by.
_LEAST_COLUMNS, _STRONG = 12, 0.25


class _Fit(NamedTuple):
    """Of one profile onto another."""

    scale: float
    shift: float
    likeness: float
    rival: float
    """The best likeness at another place."""


@dataclass(frozen=True)
class _Profile:
    """The strength of the rules of one direction, along the other."""

    values: Floats
    slope: float

    @cached_property
    def _scaled(self) -> Floats:
        places = np.arange(round(_SIDE * _SCALES[-1])) / _SCALES[:, None]
        scaled = np.interp(places, np.arange(len(self.values)), self.values, right=0)
        scaled /= np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-9
        return fft.rfft(scaled.astype(np.float32), _PADDED).conj()

    def fit(self, values: Floats) -> _Fit:
        """The scale and the shift that lay it best on a page's values."""
        unit = (values / (np.linalg.norm(values) + 1e-9)).astype(np.float32)
        likeness = fft.irfft(fft.rfft(unit, _PADDED) * self._scaled, _PADDED)
        best = likeness.max(axis=0)
        at = int(best.argmax())
        rival = np.roll(best, -at)[_ELSEWHERE:-_ELSEWHERE].max()
        shift = (at + _PADDED // 2) % _PADDED - _PADDED // 2
        return _Fit(_SCALES[likeness[:, at].argmax()], shift, float(best[at]), float(rival))


class Spacing:
    """An image's rules, made upright."""

    def __init__(self, image: Gray) -> None:
        scale = _SIDE / max(image.shape)
        ink = ink_map(resized(image, scale), _WIDEST_RULE)
        self._columns = _profile(upright_lines(ink, _SHORTEST_RULE))
        self._rows = _profile(level_lines(ink, _SHORTEST_RULE).T)
        (height, width), x, y = ink.shape, self._columns.slope, self._rows.slope
        upright = np.array([[1, -x, x * height / 2], [-y, 1, y * width / 2], [0, 0, 1]])
        self._from_image = upright @ np.diag([scale, scale, 1])

    @property
    def is_telling(self) -> bool:
        """Whether it has columns enough to be known by."""
        strong = self._columns.values > _STRONG * self._columns.values.max()
        return bool(np.count_nonzero(strong[1:] > strong[:-1]) >= _LEAST_COLUMNS)

    def onto(self, page: "Spacing") -> Floats | None:
        """The 3 x 3 map, if the columns fit in one place only, and not also upside down."""
        across = self._columns.fit(page._columns.values)
        if across.likeness < max(_LEAST_FIT, across.rival + _CLEAR_OF_RIVALS):
            return None
        turned, down = (
            self._columns.fit(page._columns.values[::-1]),
            self._rows.fit(page._rows.values),
        )
        if across.likeness < turned.likeness + _CLEAR_OF_RIVALS or down.likeness < _LEAST_FIT:
            return None
        moved = np.array([[across.scale, 0, across.shift], [0, down.scale, down.shift], [0, 0, 1]])
        return np.linalg.inv(page._from_image) @ moved @ self._from_image


def _profile(lines: Floats) -> _Profile:
    """Of lines that run down the array, at the slope that makes them sharpest."""
    count, length = min(_BANDS, len(lines)), lines.shape[1]
    drifts = _SLOPES[:, None] * (np.arange(count) - (count - 1) / 2) * len(lines) / count
    places = (np.arange(length) + drifts.round().astype(int)[..., None]).clip(0, length - 1)
    sums = band_profiles(lines, count)[np.arange(count)[:, None], places].sum(axis=1)
    sharpest = int(np.square(sums).sum(axis=1).argmax())
    return _Profile(sums[sharpest], float(_SLOPES[sharpest]))
