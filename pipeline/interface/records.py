"""What `read_fields` and `read_page` give. In a notebook, each shows itself as a picture."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from PIL import Image

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import Candidate, FieldStatus, PageStatus
from tallyhand.pipeline.page import draw_overlay

_WIDEST_PICTURE = 2400  # pixels; a notebook keeps every picture in its file


@dataclass(frozen=True)
class FieldReading:
    """One field, with the values of its row in the readings table."""

    text: str
    confidence: float
    status: FieldStatus
    alternatives: tuple[Candidate, ...]
    value: float | None
    meaning: str | None
    reason: str | None
    field: str
    row: int | None
    box: tuple[int, int, int, int]
    """x, y, width and height, in the image that was given."""
    image: Gray
    """The pixels within the box."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FieldReading) and self._values == other._values

    def __hash__(self) -> int:
        return hash(self._values)

    def __repr__(self) -> str:
        place = "" if self.field == "value" else f"field={self.field!r}, row={self.row}, "
        said = f"text={self.text!r}, confidence={self.confidence}, status='{self.status}'"
        return f"FieldReading({place}{said})"

    @property
    def _values(self) -> tuple:
        return tuple(value for name, value in vars(self).items() if name != "image")

    def _repr_png_(self) -> bytes:
        height, width = self.image.shape
        return _png(draw_overlay(self.image, [_as_row(self, (0, 0, width, height))]))


@dataclass(frozen=True)
class PageReading(Sequence[FieldReading]):
    """One scan, which is also the sequence of its fields."""

    status: PageStatus
    layout: str | None
    fields: tuple[FieldReading, ...] = field(repr=False)
    image: Gray = field(repr=False, compare=False)
    other_forms: tuple["PageReading", ...] = ()
    """Where the scan holds several forms: the second and those after it."""

    def __getitem__(self, index: Any) -> Any:
        return self.fields[index]

    def __len__(self) -> int:
        return len(self.fields)

    def _repr_png_(self) -> bytes:
        fields = (each for form in (self, *self.other_forms) for each in form)
        return _png(draw_overlay(self.image, [_as_row(each, each.box) for each in fields]))


def _as_row(reading: FieldReading, box: Sequence[int]) -> dict:
    return vars(reading) | dict(zip(("x", "y", "width", "height"), box, strict=True))


def _png(picture: Image.Image) -> bytes:
    picture.thumbnail((_WIDEST_PICTURE, _WIDEST_PICTURE))
    picture.save(file := io.BytesIO(), "PNG")
    return file.getvalue()
