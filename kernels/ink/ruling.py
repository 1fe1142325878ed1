"""Following the printed rules of a table."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d

from tallyhand.kernels.base import Floats, Gray, Ints

# Chosen on the census training sheets.
_GIVE = 0.2  # how much higher or lower than expected a row may be
_CHAIN_STIFFNESS = 40  # so a row that is a sixth off costs as much as a missing rule
_DRIFT_STIFFNESS = 0.04


def level_lines(ink: Gray, length: int) -> Floats:
    """How much each pixel belongs to a thin, level line at least `length` long, 0 to 1.

    The square root lets a faint rule count beside a heavy one.
    """
    thin = cv2.morphologyEx(ink, cv2.MORPH_TOPHAT, np.ones((length // 3 | 1, 1), np.uint8))
    joined = cv2.blur(cv2.dilate(thin, np.ones((1, 3), np.uint8)), (3, 3))
    lines = cv2.morphologyEx(joined, cv2.MORPH_OPEN, np.ones((1, length | 1), np.uint8))
    return np.sqrt(lines.astype(np.float32) / 255)


def upright_lines(ink: Gray, length: int) -> Floats:
    """As `level_lines`, for upright ones."""
    return level_lines(np.ascontiguousarray(ink.T), length).T


def band_profiles(lines: Floats, count: int) -> Floats:
    """The mean of each of `count` bands of rows, with its slow background taken off."""
    bands = np.stack([band.mean(axis=0) for band in np.array_split(lines, count)])
    return gaussian_filter1d(bands, 1.0, axis=1) - gaussian_filter1d(bands, 8.0, axis=1)


def correlations(profiles: Floats, template: Floats, reach: int) -> Floats:
    """(bands, 2 * reach + 1): each profile's correlation with the template moved by each shift.

    Where the template's ends are quite empty, the profiles may hold anything.
    """
    used = abs(template) > 1e-6
    span = np.maximum.accumulate(used) & np.maximum.accumulate(used[::-1])[::-1]
    moved, spans = (
        sliding_window_view(np.pad(row, reach), len(row))[::-1]
        for row in np.stack([template, span])
    )
    norms = np.sqrt(profiles**2 @ spans.T) * np.linalg.norm(template)
    return profiles @ moved.T / (norms + 1e-6)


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
        shifts = (
            smoothest_path(correlations(profiles, template, reach) + pin, _DRIFT_STIFFNESS) - reach
        )
        aligned = [
            np.interp(positions + s, positions, p) for s, p in zip(shifts, profiles, strict=True)
        ]
        template = np.mean(aligned, axis=0)
    return shifts.astype(float), template


def chain_of_rules(strength: Floats, first: Floats, pitches: Floats) -> Ints:
    """Positions about `pitches` apart with the most `strength`; `first` scores the start.

    Where rules are missing the chain keeps its pitch, so a worn stretch loses no row.
    """
    best, origins = strength + first, []
    for pitch in pitches:
        steps = np.arange(max(1, int((1 - _GIVE) * pitch)), int((1 + _GIVE) * pitch) + 2)
        cost = _CHAIN_STIFFNESS * (steps / pitch - 1) ** 2
        sources = np.arange(len(strength))[:, None] - steps
        reached = np.where(sources >= 0, best[sources.clip(0)] - cost, -np.inf)
        origins.append(sources[np.arange(len(best)), reached.argmax(axis=1)])
        best = reached.max(axis=1) + strength
    return _trace_back(int(best.argmax()), origins)


def _trace_back(last: int, origins: list[Ints]) -> Ints:
    path = [last]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])
