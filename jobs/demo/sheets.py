"""A small archive of invented census sheets, with its layout and its truth."""

import csv
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image

from tallyhand.jobs.train.synthesis import (
    Hand,
    crop_close,
    cursive,
    ditto,
    noise,
    pick,
    side_by_side,
    stamp,
)
from tallyhand.kernels.base import Floats, Gray
from tallyhand.pipeline.base import DITTO, digits_of

from .form import ROWS, SIZE, blank_form, cell_box, columns, layout_text
from .people import Key, invent_numbers, invent_words

_INK = 0.9  # how much of the paper's light a stroke takes
_WORD_GAP = 14


def draw_archive(folder: Path, sheets: int, seed: int = 0, words: bool = False) -> None:
    """Write `pages/`, `blank.png`, `layout.toml` and `truth.csv`; with `words`, `words.csv` too."""
    (folder / "pages").mkdir(parents=True, exist_ok=True)
    form = blank_form(words)
    Image.fromarray(form).save(folder / "blank.png")
    (folder / "layout.toml").write_text(layout_text(words), encoding="utf-8")
    digits, meanings = [], []
    for number in range(1, sheets + 1):
        rng, name = np.random.default_rng([seed, number]), f"sheet_{number:02}.jpg"
        numbers = invent_numbers(ROWS, rng)
        numbers = {
            key: text for key, text in numbers.items() if key[0] in (*columns(words), "district")
        }
        entries = list(invent_words(numbers, rng)) if words else []
        paper = _filled(form, numbers, {key: text for key, text, _ in entries}, rng)
        Image.fromarray(_scanned(paper, rng)).save(folder / "pages" / name, quality=85)
        digits += [(name, 1, *key, digits_of(text)) for key, text in numbers.items()]
        meanings += [(name, 1, *key, text, meaning) for key, text, meaning in entries]
    _write_truth(folder / "truth.csv", ["digits"], digits)
    if words:
        _write_truth(folder / "words.csv", ["written", "meaning"], meanings)


def _write_truth(path: Path, last_columns: list[str], rows: list) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["source", "page", "field", "row", *last_columns], *rows])


def _filled(form: Gray, numbers: dict[Key, str], words: dict[Key, str], rng: Generator) -> Floats:
    """With no words to read, the names are scribbles."""
    paper, hand = form / np.float32(255), Hand.random(rng)
    hand = replace(hand, hairline=max(hand.hairline, 0.7), spacing=max(hand.spacing, 0.5))
    names = words or {
        ("name", row): pick(rng, "MWNF") + "".join(pick(rng, "adehmnrtu") for _ in range(7))
        for row in range(1, ROWS + 1)
    }
    writer = int(rng.integers(2**32)) if words else 0
    for key, text in (numbers | names).items():
        if text:
            x, y, width, height = cell_box(*key, words=bool(words))
            ink = _in_cursive(text, hand, writer) if key in words else hand.write(text, rng)
            scale = min(1.0, (width - 10) / ink.shape[1], (height - 2) / len(ink))
            ink = cv2.resize(ink, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
            left = x + (width - ink.shape[1]) * rng.uniform(0.3, 0.7)
            lift = rng.uniform(-1, 7) + (text == DITTO) * height / 4
            stamp(paper, ink, left, y + height - len(ink) - lift, _INK)
    return paper


def _in_cursive(text: str, hand: Hand, writer: int) -> Gray:
    """One seed is one writer."""
    rngs = ((word, np.random.default_rng(writer)) for word in text.split())
    inks = [ditto(hand, rng) if word == DITTO else cursive(word, rng) for word, rng in rngs]
    return crop_close(side_by_side(inks, _WORD_GAP))


def _scanned(paper: Floats, rng: Generator) -> Gray:
    """Askew, stretched, unevenly lit and grainy, on a dark ground."""
    turn = cv2.getRotationMatrix2D((SIZE[0] / 2, SIZE[1] / 2), rng.uniform(-1.2, 1.2), 0.97)
    turn[1] *= rng.uniform(0.985, 1.015)
    moved = cv2.warpAffine(paper, turn, SIZE, borderValue=0.1)
    light = 0.88 + 0.03 * noise(moved.shape, rng, 300)
    scan = cv2.GaussianBlur(moved, (0, 0), 0.6) * light + 0.012 * noise(moved.shape, rng, 2)
    return (scan.clip(0, 1) * 255).astype(np.uint8)
