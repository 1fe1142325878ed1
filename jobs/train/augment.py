"""A different look at the same field, each time it is shown."""

import cv2
import numpy as np
from numpy.random import Generator

from tallyhand.jobs.train.synthesis import add_pattern, noise
from tallyhand.kernels.base import Gray
from tallyhand.kernels.ink import Box
from tallyhand.pipeline.fields import VIEW_HEIGHT, FieldInk, at_full_strength, view_width


def varied_view(ink: FieldInk, rng: Generator, amount: float, height: int = VIEW_HEIGHT) -> Gray:
    """The field's view, moved, slanted and bent; `amount` is 1 for the most that stays legible."""
    whole = ink.whole
    if rng.random() < 0.1 and whole.height < 1.2 * whole.width:
        window = whole
    else:
        window = ink.window(room=np.exp(rng.normal(0.02, 0.1)))
    return varied(ink, window, ink.widening(window), rng, amount, height)


def varied(
    ink: FieldInk, window: Box, stretch: float, rng: Generator, amount: float, height: int
) -> Gray:
    """As `varied_view`, of a window that the caller chose."""
    width = view_width(window, stretch * np.exp(rng.normal(0.03, 0.13 * amount)), height)
    pixel = height / VIEW_HEIGHT
    spreads = 0.05, 0.17, 0.03, 0.8 * pixel, 1.2 * pixel
    zoom, slant, turn, across, down = (rng.normal(0, spreads) * amount).tolist()
    turn *= min(1, 2 * height / width)
    y, x = (np.arange(side, dtype=np.float32) - (side - 1) / 2 for side in (height, width))
    y, bend = y[:, None], rng.uniform(0, 0.9) * amount * pixel
    bend_x, bend_y = (bend * noise((height, width), rng, 10 * pixel) for _ in range(2))
    map_x = x * (1 + 1.5 * pixel / width) + slant * y + across + bend_x
    map_y = y * (1 + zoom) + turn * x + down + bend_y
    map_x = map_x * (window.width / width) + (window.left + window.right - 1) / 2
    map_y = map_y * (window.height / height) + (window.top + window.bottom - 1) / 2
    source = _other_pen(ink.blurred_for(window, height), rng, amount)
    view = cv2.remap(source, map_x.astype("f4"), map_y.astype("f4"), cv2.INTER_LINEAR)
    return _other_film(at_full_strength(view), rng, amount)


def _other_pen(layers: Gray, rng: Generator, amount: float) -> np.ndarray:
    if rng.random() > 0.25 * amount:
        return layers
    change = cv2.dilate if rng.random() < 0.5 else cv2.erode
    return cv2.addWeighted(layers, 0.35, change(layers, np.ones((2, 2), np.uint8)), 0.65, 0)


def _other_film(view: Gray, rng: Generator, amount: float) -> Gray:
    ink = (view / np.float32(255)) ** np.float32(np.exp(rng.normal(0, 0.25 * amount)))
    if rng.random() < 0.2 * amount:
        ink = cv2.GaussianBlur(ink, (0, 0), rng.uniform(0.4, 0.9))
    if rng.random() < 0.09 * amount:
        paper = np.ones(view.shape[:2], np.float32)
        add_pattern(paper, rng, rng.uniform(0.08, 0.3))
        ink = 1 - (1 - ink) * paper[..., None]
    if rng.random() < 0.25 * amount:
        ink += rng.uniform(0, 0.1) * noise(view.shape, rng)[..., None].clip(0)
    return cv2.convertScaleAbs(ink, alpha=255 * rng.uniform(0.85, 1.1))
