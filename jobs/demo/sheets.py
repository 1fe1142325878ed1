"""A small archive of invented census sheets, with its layout and its truth."""

import csv
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from tallyhand.jobs.train.synthesis import Hand, noise, pick, stamp
from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import digits_of

ROWS = 14
_SIZE = (1500, 1180)
_TOP, _PITCH = 330, 52
_DISTRICT = (1210, 120, 170, 60)
# Heading, left, right. The columns with a name in `_RANGES` are read.
_COLUMNS = {
    "line": ("Line", 110, 170),
    "family": ("Family in\norder of\nvisitation", 170, 290),
    "name": ("Name of each person whose\nabode on the census day\nwas in this family", 290, 690),
    "birth_year": ("Year of\nbirth", 690, 840),
    "age": ("Age at\nlast\nbirthday", 840, 945),
    "children": ("Mother of\nhow many\nchildren", 945, 1060),
    "acres": ("Acres of\nland that\nare farmed", 1060, 1210),
    "remarks": ("Remarks of the\nenumerator", 1210, 1390),
}
_RANGES = {
    "family": (1, 999),
    "birth_year": (1790, 1900),
    "age": (0, 110),
    "children": (0, 25),
    "acres": (0, 9999),
}


def draw_archive(folder: Path, sheets: int, seed: int = 0) -> None:
    """Write `pages/`, `blank.png`, `layout.toml` and `truth.csv`."""
    (folder / "pages").mkdir(parents=True, exist_ok=True)
    form = blank_form()
    Image.fromarray(form).save(folder / "blank.png")
    (folder / "layout.toml").write_text(_layout(), encoding="utf-8")
    with (folder / "truth.csv").open("w", newline="", encoding="utf-8") as file:
        truth = csv.writer(file)
        truth.writerow(["source", "page", "field", "row", "digits"])
        for number in range(1, sheets + 1):
            rng, name = np.random.default_rng([seed, number]), f"sheet_{number:02}.jpg"
            entries = _invent_entries(rng)
            sheet = _scanned(_filled(form, entries, rng), rng)
            Image.fromarray(sheet).save(folder / "pages" / name, quality=85)
            truth.writerows([name, 1, *key, digits_of(text)] for key, text in entries.items())


def blank_form() -> Gray:
    image = Image.new("L", _SIZE, 255)
    draw = ImageDraw.Draw(image)

    def write(x: float, y: float, text: str, size: int) -> None:
        draw.text((x, y), text, 20, ImageFont.load_default(size), "mm", align="center")

    write(640, 95, "CENSUS OF AN IMAGINARY COUNTY, 1900", 44)
    write(640, 150, "Schedule of population. A synthetic sheet: nobody on it ever lived.", 24)
    x, y, width, height = _DISTRICT
    write(x + width / 2, y - 22, "District number", 22)
    draw.rectangle((x, y, x + width, y + height), outline=30, width=2)
    bottom = _TOP + ROWS * _PITCH
    for heading, left, right in _COLUMNS.values():
        draw.rectangle((left, _TOP - 115, right, bottom), outline=30, width=2)
        write((left + right) / 2, _TOP - 58, heading, 19)
    for row in range(ROWS):
        y = _TOP + row * _PITCH
        draw.line((110, y, 1390, y), 30 if row % 5 == 0 else 110, 2)
        write(140, y + _PITCH / 2, str(row + 1), 20)
    write(750, bottom + 35, "Give the age of a child under one year in twelfths, thus: 3/12.", 21)
    return np.asarray(image)


def cell_box(field: str, row: int | None) -> tuple[int, int, int, int]:
    if row is None:
        return _DISTRICT
    _, left, right = _COLUMNS[field]
    return left, _TOP + (row - 1) * _PITCH, right - left, _PITCH


def _layout() -> str:
    columns = "".join(
        f"{name} = {{ x = {list(_COLUMNS[name][1:])}, range = {list(limits)} }}\n"
        for name, limits in _RANGES.items()
    )
    return (
        'name = "Imaginary census of 1900"\nreference = "blank.png"\n\n'
        f"[fields]\ndistrict = {{ box = {list(_DISTRICT)}, pattern = '\\d{{2,3}}' }}\n\n"
        f"[tables.people]\nrows = {ROWS}\ny = [{_TOP}, {_TOP + ROWS * _PITCH}]\n"
        'checks = ["1899 <= birth_year + age <= 1900"]\n\n'
        f"[tables.people.columns]\n{columns}"
    )


def _invent_entries(rng: Generator) -> dict[tuple[str, int | None], str]:
    entries: dict[tuple[str, int | None], str] = {("district", None): f"{rng.integers(400):03}"}
    family, place = rng.integers(1, 300), 0
    for row in range(1, ROWS + 1):
        age = rng.integers(22, 80) if place < 2 else rng.integers(0, 19)
        written = {
            "family": family if place == 0 else "",
            "birth_year": 1900 - age - (rng.integers(2) if age else 1),
            "age": age or f"{rng.integers(5, 12)}/12",
            "children": rng.integers(0, 12) if place == 1 else "",
            "acres": 10 * rng.integers(0, 65) if place == 0 else "",
        }
        entries |= {(name, row): str(text) for name, text in written.items()}
        place = 0 if place and rng.random() < 0.4 else place + 1
        family += place == 0
    return entries


def _filled(form: Gray, entries: dict[tuple[str, int | None], str], rng: Generator) -> Floats:
    paper, hand = form / np.float32(255), Hand.random(rng)
    hand = replace(hand, hairline=max(hand.hairline, 0.7), spacing=max(hand.spacing, 0.5))
    letters = "adehmnrtu"
    names = {
        ("name", row): pick(rng, "MWNF") + "".join(pick(rng, letters) for _ in range(7))
        for row in range(1, ROWS + 1)
    }
    for key, text in (entries | names).items():
        if text:
            x, y, width, height = cell_box(*key)
            ink = hand.write(text, rng)
            scale = min(1.0, (width - 10) / ink.shape[1], (height - 2) / len(ink))
            ink = cv2.resize(ink, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            left = x + (width - ink.shape[1]) * rng.uniform(0.3, 0.7)
            stamp(paper, ink, left, y + height - len(ink) - rng.uniform(-1, 7), 0.9)
    return paper


def _scanned(paper: Floats, rng: Generator) -> Gray:
    """Askew, stretched, unevenly lit and grainy, on a dark ground."""
    turn = cv2.getRotationMatrix2D((_SIZE[0] / 2, _SIZE[1] / 2), rng.uniform(-1.2, 1.2), 0.97)
    turn[1] *= rng.uniform(0.985, 1.015)
    moved = cv2.warpAffine(paper, turn, _SIZE, borderValue=0.1)
    light = 0.88 + 0.03 * noise(moved.shape, rng, 300)
    scan = cv2.GaussianBlur(moved, (0, 0), 0.6) * light + 0.012 * noise(moved.shape, rng, 2)
    return (scan.clip(0, 1) * 255).astype(np.uint8)
