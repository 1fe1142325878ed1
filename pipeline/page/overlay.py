"""A picture of a page with its readings. They stand beside the scan, so that no ink is covered."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

from PIL import Image, ImageDraw, ImageFont

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import FieldStatus

_COLOURS = {
    FieldStatus.ACCEPTED: (0, 125, 85),
    FieldStatus.REVIEW: (215, 105, 0),
    FieldStatus.BLANK: (125, 150, 185),
    FieldStatus.UNREADABLE: (175, 40, 110),
}
_TINT = 24  # of 255: enough to see a status, and to read the ink through it
_KEY_HEIGHT, _KEY_STEP, _KEY_TYPE = 44, 150, 22
_GUTTER = 16
_NARROW = 1.8  # heights; a narrower cell has room for M, but not for Male
_TYPE_SHARE, _LEAST_TYPE = 0.56, 8  # of a cell's height; and in pixels


def draw_overlay(page: Gray, readings: Iterable[Mapping]) -> Image.Image:
    """The scan with its cells' boxes, and to its right the same boxes with what was read in them.

    `readings` are rows of the readings table.
    """
    rows, (height, width) = list(readings), page.shape
    left = min((row["x"] for row in rows), default=0)
    right = max((row["x"] + row["width"] for row in rows), default=0)
    across = max(width + right - left + 2 * _GUTTER, _KEY_STEP * len(_COLOURS))
    picture = Image.new("RGB", (across, height + _KEY_HEIGHT), "white")
    picture.paste(Image.fromarray(page))
    draw = ImageDraw.Draw(picture, "RGBA")
    for row in rows:
        colour, beside = _COLOURS[row["status"]], row["x"] - left + width + _GUTTER
        for x in (row["x"], beside):
            corners = (
                x + 1,
                row["y"] + 1,
                x + max(row["width"] - 2, 1),
                row["y"] + max(row["height"] - 2, 1),
            )
            draw.rectangle(corners, (*colour, _TINT), colour, 1)
        is_narrow = row["width"] < _NARROW * row["height"] and row["text"].isalpha()
        if text := row["text"] if is_narrow else row.get("meaning") or row["text"]:
            font = _fitted(text, row["width"] - 4, _TYPE_SHARE * row["height"])
            draw.text(
                (beside + row["width"] / 2, row["y"] + row["height"] / 2), text, colour, font, "mm"
            )
    for place, (status, colour) in enumerate(_COLOURS.items()):
        at = _GUTTER + _KEY_STEP * place, height + _KEY_HEIGHT / 2
        draw.text(at, status, colour, _font(_KEY_TYPE), "lm")
    return picture


def _fitted(text: str, room: float, size: float) -> ImageFont.FreeTypeFont:
    full = _font(max(round(size), _LEAST_TYPE))
    shrunk = full.size * min(1, room / max(full.getlength(text), 1))
    return _font(max(round(shrunk), _LEAST_TYPE))


@lru_cache(maxsize=64)
def _font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.load_default(size)  # type: ignore[return-value]
