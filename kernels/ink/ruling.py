"""Following the printed rules of a table."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from tallyhand.kernels.base import Floats, Gray, Ints, jit

# Chosen on the census training sheets.
_GIVE = 0.2  # how much higher or lower than expected a row may be
_CHAIN_STIFFNESS = 40  # so a row that is a sixth off costs as much as a missing rule
_DRIFT_STIFFNESS = 0.04
_ROOTS = np.sqrt(np.arange(256, dtype=np.float32) / 255)


def level_lines(ink: Gray, length: int) -> Floats:
    """How much each pixel belongs to a thin, level line at least `length` long, 0 to 1.

    The square root lets a faint rule count beside a heavy one.
    """
    thin = cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, np.ones((length // 3 | 1, 1), np.uint8))
    joined = cv2.blur(cv2.dilate(thin, np.ones((1, 3), np.uint8)), (3, 3))
    lines = cv2.morphologyEx(joined, cv2.MORPH_OPEN, np.ones((1, length | 1), np.uint8))
    return cv2.LUT(lines, _ROOTS)


def upright_lines(ink: Gray, length: int) -> Floats:
    """As `level_lines`, for upright ones."""
    return level_lines(cv2.transpose(ink), length).T


def band_profiles(lines: Floats, count: int) -> Floats:
    """The mean of each of `count` bands of rows, with its slow background taken off."""
    bands = np.stack([band.mean(axis=0) for band in np.array_split(lines, count)])
    return gaussian_filter1d(bands, 1.0, axis=1) - gaussian_filter1d(bands, 8.0, axis=1)


def correlations(profiles: Floats, templates: Floats, reach: int) -> Floats:
    """(bands, templates, 2 * reach + 1): each profile's correlation with each moved template.

    Where a template's ends are quite empty, the profiles may hold anything.
    """
    length, shifts = profiles.shape[1], np.arange(-reach, reach + 1)
    padded = fft.next_fast_len(length + reach, real=True)
    spectra = fft.rfft(profiles, padded)[:, None] * fft.rfft(templates, padded).conj()
    products = fft.irfft(spectra, padded).take(shifts, axis=2, mode="wrap")
    used = abs(templates) > 1e-6
    ends = used.argmax(axis=1), length - used[:, ::-1].argmax(axis=1)
    starts, stops = ((end[:, None] + shifts).clip(0, length) for end in ends)
    energy = np.pad(np.cumsum(profiles**2, axis=1, dtype=float), ((0, 0), (1, 0)))
    norms = (
        np.sqrt(energy[:, stops] - energy[:, starts]) * np.linalg.norm(templates, axis=1)[:, None]
    )
    return products / (norms + 1e-6)


def smoothest_path(scores: Floats, stiffness: float) -> Ints:
    """A column for each row of `scores`, maximising their sum less `stiffness` times each step
    squared (Viterbi)."""
    columns = np.arange(scores.shape[1])
    cost = stiffness * (columns[:, None] - columns) ** 2
    best, origins = scores[0], []
    for row in scores[1:]:
        reached = best - cost
        origins.append(reached.argmax(axis=1))
        best = reached.max(axis=1) + row
    return _trace_back(int(best.argmax()), origins)


def straighten(profiles: Floats, reach: int, anchor: int) -> tuple[Floats, Floats]:
    """How far the rules have drifted in each band from band `anchor`, and their mean profile."""
    template = profiles[anchor]
    positions = np.arange(profiles.shape[1])
    # Rules a row apart look alike, so the drift must grow from nothing at the anchor.
    pin = np.zeros((len(profiles), 2 * reach + 1))
    pin[anchor] = -abs(np.arange(-reach, reach + 1))
    for _ in range(2):
        scores = correlations(profiles, template[None], reach)[:, 0]
        shifts = smoothest_path(scores + pin, _DRIFT_STIFFNESS) - reach
        aligned = [
            np.interp(positions + s, positions, p) for s, p in zip(shifts, profiles, strict=True)
        ]
        template = np.mean(aligned, axis=0)
    return shifts.astype(float), template


def chain_of_rules(strength: Floats, first: Floats, pitches: Floats) -> Ints:
    """Positions about `pitches` apart with the most `strength`; `first` scores the start.

    Where rules are missing the chain keeps its pitch, so a worn stretch loses no row.
    """
    strength, origins = np.array(strength, float), []
    best = strength + first
    for pitch in np.array(pitches, float):
        origins.append(np.zeros(len(best), np.int64))
        before, best = best, np.full(len(best), -np.inf)
        _next_rule(before, strength, pitch, best, origins[-1])
    return _trace_back(int(best.argmax()), origins)


@jit
def _next_rule(before: Floats, strength: Floats, pitch: float, best: Floats, origins: Ints) -> None:
    """Fill in, by where a chain ends, its best score and the place of its last rule but one."""
    for step in range(max(1, int((1 - _GIVE) * pitch)), int((1 + _GIVE) * pitch) + 2):
        cost = _CHAIN_STIFFNESS * (step / pitch - 1) ** 2.0
        for at in range(step, len(strength)):
            score = before[at - step] - cost + strength[at]
            if score > best[at]:
                best[at], origins[at] = score, at - step


def _trace_back(last: int, origins: Sequence[Ints]) -> Ints:
    path = [last]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])
