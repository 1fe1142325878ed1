"""The imaginary county's printed form, and its layout. One edition asks for numbers alone."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tallyhand.kernels.base import Gray

ROWS = 14
SIZE = (1500, 1180)
_TOP, _PITCH, _HEADING = 330, 52, 115
_BOTTOM = _TOP + ROWS * _PITCH
_DISTRICT = (1210, 120, 170, 60)


class _Column(NamedTuple):
    heading: str
    x: tuple[int, int]
    keys: str = ""
    """Of the layout. A column with none is not read."""


_NUMBERS = {
    "line": _Column("Line", (110, 170)),
    "family": _Column("Family in\norder of\nvisitation", (170, 290), "range = [1, 999]"),
    "name": _Column(
        "Name of each person whose\nabode on the census day\nwas in this family", (290, 690)
    ),
    "birth_year": _Column("Year of\nbirth", (690, 840), "range = [1790, 1900]"),
    "age": _Column("Age at\nlast\nbirthday", (840, 945), "range = [0, 110]"),
    "children": _Column("Mother of\nhow many\nchildren", (945, 1060), "range = [0, 25]"),
    "acres": _Column("Acres of\nland that\nare farmed", (1060, 1210), "range = [0, 9999]"),
    "remarks": _Column("Remarks of the\nenumerator", (1210, 1390)),
}
_WHOLE_ROW = {
    "line": _NUMBERS["line"],
    "family": _NUMBERS["family"],
    "name": _Column(
        "Name, with the\nsurname first",
        (290, 570),
        'kind = "text", words = "names", ditto = "surname"',
    ),
    "relation": _Column("Relation to\nthe head", (570, 730), 'words = "relation"'),
    "sex": _Column("Sex", (730, 795), 'words = "sex"'),
    "birth_year": _NUMBERS["birth_year"]._replace(x=(795, 945)),
    "age": _NUMBERS["age"]._replace(x=(945, 1050)),
    "children": _NUMBERS["children"]._replace(x=(1050, 1165)),
    "birthplace": _Column("Place of birth", (1165, 1390), 'words = "birthplace", ditto = true'),
}


def columns(words: bool) -> dict[str, _Column]:
    """By name, from the left."""
    return _WHOLE_ROW if words else _NUMBERS


def blank_form(words: bool = False) -> Gray:
    """As it comes from the printer."""
    image = Image.new("L", SIZE, 255)
    draw = ImageDraw.Draw(image)

    def write(x: float, y: float, text: str, size: int) -> None:
        draw.text((x, y), text, 20, ImageFont.load_default(size), "mm", align="center")

    write(640, 95, "CENSUS OF AN IMAGINARY COUNTY, 1900", size=44)
    write(640, 150, "Schedule of population. A synthetic sheet: nobody on it ever lived.", size=24)
    x, y, width, height = _DISTRICT
    write(x + width / 2, y - 22, "District number", size=22)
    draw.rectangle((x, y, x + width, y + height), outline=30, width=2)
    for heading, (left, right), _ in columns(words).values():
        draw.rectangle((left, _TOP - _HEADING, right, _BOTTOM), outline=30, width=2)
        write((left + right) / 2, _TOP - 58, heading, size=19)
    for row in range(ROWS):
        y = _TOP + row * _PITCH
        draw.line((110, y, 1390, y), fill=30 if row % 5 == 0 else 110, width=2)
        write(140, y + _PITCH / 2, str(row + 1), size=20)
    write(
        750,
        _BOTTOM + 35,
        "Give the age of a child under one year in twelfths, thus: 3/12.",
        size=21,
    )
    return np.asarray(image)


def cell_box(field: str, row: int | None, words: bool = False) -> tuple[int, int, int, int]:
    """x, y, width and height."""
    if row is None:
        return _DISTRICT
    left, right = columns(words)[field].x
    return left, _TOP + (row - 1) * _PITCH, right - left, _PITCH


def layout_text(words: bool) -> str:
    """The form's `layout.toml`."""
    checks = ['"1899 <= birth_year + age <= 1900"']
    checks += ["""'relation in ("Wife", "Daughter") implies sex == "Female"'"""] * words
    lines = (
        f"{n} = {{ x = {list(c.x)}, {c.keys} }}\n" for n, c in columns(words).items() if c.keys
    )
    return (
        'name = "Imaginary census of 1900"\nreference = "blank.png"\n\n'
        f"[fields]\ndistrict = {{ box = {list(_DISTRICT)}, pattern = '\\d{{2,3}}' }}\n\n"
        f"[tables.people]\nrows = {ROWS}\ny = [{_TOP}, {_BOTTOM}]\n"
        f"checks = [{', '.join(checks)}]\n\n"
        f"[tables.people.columns]\n{''.join(lines)}"
    )
