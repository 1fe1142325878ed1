"""A picture of a page with its readings."""

from collections.abc import Iterable, Mapping

from PIL import Image, ImageDraw, ImageFont

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import FieldStatus

_COLOURS = {
    FieldStatus.ACCEPTED: (0, 125, 85),
    FieldStatus.REVIEW: (215, 105, 0),
    FieldStatus.BLANK: (125, 150, 185),
    FieldStatus.UNREADABLE: (175, 40, 110),
}
_KEY_HEIGHT = 44


def draw_overlay(page: Gray, readings: Iterable[Mapping]) -> Image.Image:
    """`readings` are rows of the readings table."""
    picture = Image.new("RGB", (page.shape[1], page.shape[0] + _KEY_HEIGHT), "white")
    picture.paste(Image.fromarray(page))
    draw = ImageDraw.Draw(picture, "RGBA")
    for reading in readings:
        x, y, width, height = (reading[name] for name in ("x", "y", "width", "height"))
        colour = _COLOURS[reading["status"]]
        corners = x + 1, y + 1, x + max(width - 2, 1), y + max(height - 2, 1)
        draw.rectangle(corners, (*colour, 24), colour, 1)
        if reading["text"]:
            _tag(draw, (x + 4, y + 4), reading["text"], colour, max(10, 0.33 * height))
    for place, (status, colour) in enumerate(_COLOURS.items()):
        _tag(draw, (16 + 150 * place, page.shape[0] + 12), status, colour, 22)
    return picture


def _tag(draw: ImageDraw.ImageDraw, at: tuple, text: str, colour: tuple, size: float) -> None:
    font = ImageFont.load_default(size)
    left, top, right, bottom = draw.textbbox(at, text, font, "lt")
    draw.rectangle((left - 3, top - 3, right + 2, bottom + 2), colour)
    draw.text(at, text, "white", font, "lt")
