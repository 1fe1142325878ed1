"""Pixels of any depth and colour model, as 8-bit grey."""

import numpy as np
from PIL import Image

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError

# An A1 sheet at 600 dpi has 279 million.
MAX_PIXELS = 600_000_000
# Pillow's own guard would refuse that sheet; `check_size` stands in for it.
Image.MAX_IMAGE_PIXELS = MAX_PIXELS


def check_size(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise DecodeError(f"{width} x {height} pixels is past the limit of {MAX_PIXELS:,}")


def to_gray(image: Image.Image) -> Gray:
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        return to_eight_bits(np.asarray(image))
    if image.mode == "LAB":
        return np.asarray(image.getchannel("L"))
    if image.has_transparency_data:
        paper = Image.new("RGBA", image.size, "white")
        image = Image.alpha_composite(paper, image.convert("RGBA"))
    return np.asarray(image if image.mode == "L" else image.convert("L"))


def to_eight_bits(pixels: np.ndarray) -> Gray:
    """Scale by the depth in use: scanners put 10, 12 or 14 bits into 16-bit files."""
    if pixels.dtype == np.uint8:
        return pixels
    values = np.nan_to_num(pixels.astype(np.float32), copy=False, posinf=0).clip(0)
    brightest = float(values.max())
    if pixels.dtype.kind in "fb" and brightest <= 1:
        white = 1
    else:
        white = 2 ** max(8, int(brightest).bit_length()) - 1
    values *= 255 / white
    return values.round().astype(np.uint8)
