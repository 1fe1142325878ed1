"""Writing set in fonts: typed and printed as it is, or bent and retraced as if by a pen."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from skimage.morphology import skeletonize

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import InputError

from .ageing import noise
from .pen import DIGIT_HEIGHT
from .script import BASELINE, LINE_HEIGHT

_SUFFIXES = (".ttf", ".otf", ".woff", ".woff2")
_FINENESS = 1.5  # fonts are set this much larger, or thinning would close their loops


def find_fonts(folder: str | Path) -> list[Path]:
    """The font files in a folder and below it, each checked."""
    fonts = sorted(p for p in Path(folder).rglob("*") if p.suffix.lower() in _SUFFIXES)
    if not fonts:
        raise InputError(f"{folder}: holds no font ({', '.join(_SUFFIXES)})")
    for path in fonts:
        try:
            _font(path)
        except (OSError, ZeroDivisionError) as error:
            raise InputError(f"{path}: not a font with Latin letters: {error}") from error
    return fonts


def typeset(text: str, fonts: Sequence[Path], rng: Generator) -> Gray:
    """The ink of `text` on the line, in one of the fonts."""
    font = _font(fonts[int(rng.integers(len(fonts)))])
    room = round(_FINENESS * DIGIT_HEIGHT)
    page = Image.new("L", (round(font.getlength(text)) + 3 * room, round(_FINENESS * LINE_HEIGHT)))
    ImageDraw.Draw(page).text((1.5 * room, _FINENESS * BASELINE), text, 255, font, anchor="ls")
    ink = _bent(np.asarray(page), rng)
    if rng.random() < 0.65:
        spread = rng.uniform(0.7, 1.5)
        path = skeletonize(ink > 70).astype(np.float32)
        traced = cv2.GaussianBlur(path, (0, 0), spread * rng.uniform(1, 1.4), sigmaY=spread)
        ink = cv2.convertScaleAbs(traced, alpha=800 * spread)
    elif rng.random() < 0.4:
        ink = cv2.dilate(ink, np.ones((2, 2), np.uint8))
    left, _, width, _ = cv2.boundingRect((ink > 40).view(np.uint8))
    ink = ink[:, max(left - 3, 0) : left + width + 3]
    size = max(4, round(ink.shape[1] / _FINENESS * np.exp(rng.normal(0.03, 0.15)))), LINE_HEIGHT
    return cv2.resize(ink, size, interpolation=cv2.INTER_AREA)


def _bent(ink: Gray, rng: Generator) -> Gray:
    y, x = (np.arange(side, dtype=np.float32) for side in ink.shape)
    above, bend = y[:, None] - _FINENESS * BASELINE, rng.uniform(0.2, 2)
    # Each stretch of the word has a height of its own.
    sizes = 1 + 0.06 * bend * noise((1, len(x)), rng, 30)
    map_x = x + rng.normal(0.08, 0.15) * above + bend * noise(ink.shape, rng, 18)
    map_y = _FINENESS * BASELINE + above * sizes + 0.8 * bend * noise(ink.shape, rng, 18)
    return cv2.remap(ink, map_x.astype("f4"), map_y.astype("f4"), cv2.INTER_LINEAR)


@cache
def _font(path: Path) -> ImageFont.FreeTypeFont:
    """At the size where its tall letters are as tall as a drawn digit."""
    tall = -ImageFont.truetype(path, 100).getbbox("Hdl8", anchor="ls")[1]
    size = 100 * _FINENESS * DIGIT_HEIGHT * 1.05 / tall
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
