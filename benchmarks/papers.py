"""Each paper's own kind of test, on the nearest data that we have."""

from collections.abc import Callable

import cv2
import numpy as np
import pyarrow as pa

from benchmarks.outcomes import Bench
from benchmarks.report import heading, interval, line, percent
from tallyhand.jobs.train import digit_bank
from tallyhand.jobs.train.papers.truth import RIGHT_CUT, OwnedLine
from tallyhand.jobs.train.synthesis import (
    OwnedString,
    linked_string,
    printed_string,
    touching_string,
)
from tallyhand.pipeline.readers import LETTER_READERS, build_reader, load_model

_TOUCHING = {
    "skeleton": "",
    "window": "",
    "contour": "",
    "split-merge": "",
    "junction": "",
    "skeleton+window": "",
    "junction:rules": "",
    "skeleton:multi-module": "91.9 / 84.2 / 75.0",
    "skeleton:prototypes": "84.3, mostly pairs",
    "window:multi-module": "83.1 / 77.2 / 62.5",
}
_MADE = 600


def report(bench: Bench) -> None:
    for part in (touching, lei, ha, letters):
        part(bench)


def touching(bench: Bench) -> None:
    heading("reader", "2 digits", "3", "4", "all", "its paper, on other data")
    for reader, theirs in _TOUCHING.items():
        found = bench.read(reader, "nist_touching", 600 if ":" in reader else 3000)
        lengths = np.char.str_len(found.labels)
        shares = (interval(found.right[lengths == length]) for length in (2, 3, 4))
        line(f"`{reader}`", *shares, interval(found.right), theirs)


def lei(bench: Bench) -> None:
    """Only strings whose digits all do touch are kept."""
    analyser, bank = build_reader(load_model("contour")).analyser, _bank(bench, "nist")
    heading("strings", "rightly cut", "with twice the tolerance", "a right cut was among them")
    for press, kind in ((0, "that just touch"), (3, "pressed up to 3 pixels further")):
        for length, name in ((2, "pairs"), (3, "triples")):
            rng, lines = np.random.default_rng(0), []
            while len(lines) < _MADE:
                owned = OwnedLine.of_string(touching_string(bank, length, rng, press))
                if owned and _all_touch(owned):
                    lines.append(owned)
            right, near, offered = [], [], []
            for owned in lines:
                (found,) = analyser.analyse_lines([owned.line])
                path = next(iter(found.paths.values()), None)
                right.append(bool(path) and owned.is_cut_by(found.pieces, path))
                near.append(bool(path) and owned.is_cut_by(found.pieces, path, 2 * RIGHT_CUT))
                offered.append(
                    owned.cut_errors(found.pieces.borders).min(axis=0).max() <= RIGHT_CUT
                )
            line(f"{name} {kind}", *map(interval, (right, near, offered)))


def ha(bench: Bench) -> None:
    """By his rejection rule, with rates and errors as shares of all strings (equations 14, 15)."""
    analyser, bank = build_reader(load_model("split-merge")).analyser, _bank(bench, "nist")
    rng, found = np.random.default_rng(0), []
    for length in np.repeat(range(2, 7), 400):
        string = printed_string(bank, length, rng)
        (analysis,) = analyser.analyse([string.image])
        found.append(
            (length, next(filter(None, analysis.paths), "") == string.text, analysis.standing or 0)
        )
    lengths, right, standing = map(np.array, zip(*found, strict=True))
    heading("digits", "no rejection", "at 2% error", "at 1%", "at 0.5%")
    for name, chosen in {
        **{str(n): lengths == n for n in range(2, 7)},
        "2 to 6": lengths > 0,
    }.items():
        ranked = right[chosen][np.argsort(-standing[chosen], kind="stable")]
        rates, errors = np.cumsum(ranked) / len(ranked), np.cumsum(~ranked) / len(ranked)
        at = (percent(rates[errors <= error].max(initial=0)) for error in (0.02, 0.01, 0.005))
        line(name, interval(ranked), *at)


def letters(bench: Bench) -> None:
    bank = _bank(bench, "uppercase")
    pairs = {"touching": _pairs(touching_string, bank), "linked": _pairs(linked_string, bank)}
    heading("reader", "capitals alone", "pairs that touch", "pairs joined by a stroke")
    for reader in LETTER_READERS:
        found = [bench.read(reader, "uppercase", _MADE, "letters")]
        found += [bench.read_table(reader, f"{k}-letters", t, "letters") for k, t in pairs.items()]
        line(f"`{reader}`", *(interval(each.right) for each in found))


def _pairs(make: Callable[..., OwnedString], bank: dict) -> pa.Table:
    rng = np.random.default_rng(0)
    strings = [make(bank, 2, rng) for _ in range(_MADE // 2)]
    images = [cv2.imencode(".png", string.image)[1].tobytes() for string in strings]
    names = [str(number) for number in range(len(strings))]
    return pa.table({"id": names, "image": images, "written": [s.text for s in strings]})


def _all_touch(owned: OwnedLine) -> bool:
    grown = cv2.dilate(owned.owners, np.ones((3, 3), np.uint8))
    places = range(1, len(owned.labels))
    return all(((owned.owners == place) & (grown == place + 1)).any() for place in places)


def _bank(bench: Bench, name: str) -> dict:
    return digit_bank((row.decode(), row.label) for row in bench.test_rows(name))
