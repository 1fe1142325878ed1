"""Pixels of any depth and colour model, as 8-bit grey."""

import numpy as np
from PIL import Image

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError

# An A1 sheet at 600 dpi has 279 million.
MAX_PIXELS = 600_000_000
# Pillow's own guard would call that sheet an attack; `check_size` stands in for it.
Image.MAX_IMAGE_PIXELS = None
# A fine fax is 204 by 196 dpi. Placing a form allows for that, and resampling would only blur it.
_NEARLY_SQUARE = 1.06
_LEAST_SQUARE = 4.5  # 408 by 98 dpi is the most that faxes use; past it, the file is mistaken


def check_size(width: int, height: int) -> None:
    """Refuse a page that is too large to decode."""
    if width * height > MAX_PIXELS:
        raise DecodeError(f"{width} x {height} pixels is past the limit of {MAX_PIXELS:,}")


def is_square(across: float, down: float) -> bool:
    """Whether two resolutions are near enough to be taken as one."""
    return max(across, down) <= _NEARLY_SQUARE * min(across, down)


def with_square_pixels(page: Gray, across: float, down: float) -> Gray:
    """Stretched to the finer of its two resolutions, which are 0 or NaN where unknown."""
    finer = max(across, down)
    if not (across > 0 and down > 0) or is_square(across, down):
        return page
    if finer > _LEAST_SQUARE * min(across, down):
        return page
    size = round(page.shape[1] * finer / across), round(page.shape[0] * finer / down)
    check_size(*size)
    return np.asarray(Image.fromarray(page).resize(size, Image.Resampling.BICUBIC))


def to_gray(image: Image.Image) -> Gray:
    """Transparent paper is white."""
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
