"""The thesis's parts one by one: its cuts, its length estimator and its classifiers."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.report import heading, line, percent
from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.jobs.train import digit_bank
from tallyhand.jobs.train.papers.truth import RIGHT_CUT, OwnedLine
from tallyhand.jobs.train.synthesis import non_digit, touching_string
from tallyhand.kernels.templates import find_mark
from tallyhand.pipeline.classify import Prototypes, prototype_features
from tallyhand.pipeline.fields import find_ink, find_line
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.readers.papers import assembly as parts
from tallyhand.pipeline.segment import find_paths
from tallyhand.pipeline.weights import below

_MADE = 1000
_DIGITS_REJECTED = (0.02, 0.05, 0.223)  # the last is the thesis's


def cuts(data: Path, model: str | None) -> None:
    """On pairs made from the test digits, since `nist_touching` has no pixel owners."""
    weights, bank = parts.weights_of(load_model("skeleton", model)), _bank(_test_digits(data))
    skeleton, window = (parts.cutter(weights, name) for name in ("skeleton", "window"))
    rng, found = np.random.default_rng(0), defaultdict(list)
    for _ in range(_MADE):
        owned = OwnedLine.of_string(touching_string(bank, 2, rng))
        kept = skeleton.cut(owned.line)
        ranked = kept.borders[1:-1][np.argsort(-kept.grades[1:-1], kind="stable")]
        for name, borders in {
            "all paths": find_paths(owned.line).borders,
            "after ranking and the cap": ranked,
            "the three best ranked": ranked[:3],
            "the best ranked": ranked[:1],
            "steps of the windows": window.cut(owned.line).borders[1:-1],
        }.items():
            right = (owned.cut_errors(borders) <= RIGHT_CUT).any()
            found[name].append((len(borders), right))
    heading("cuts", "for a pair", "pairs with a right one")
    for name, results in found.items():
        count, share = np.mean(results, axis=0)
        line(name, f"{count:.1f}", percent(share))


def lengths(data: Path, model: str | None) -> None:
    weights = parts.weights_of(load_model("skeleton", model))
    strings = list(iter_labelled(data / "strings" / "nist_touching.parquet", "test"))
    rows = strings + _test_digits(data)[::2]
    lines = [find_line(find_ink(row.decode())) for row in rows]
    truth = np.array([len(row.label) for row in rows])
    heading("estimator", "nist_touching: first guess", "first or second", "single digits: first")
    for name, counted in (("17 structural features", False), ("with the counter", True)):
        estimator = parts.length(weights, counted)
        hits = 1 + np.argsort([-estimator.grades(each) for each in lines])[:, :2] == truth[:, None]
        shares = hits[truth > 1, 0], hits[truth > 1].any(axis=1), hits[truth == 1, 0]
        line(name, *(percent(share.mean()) for share in shares))


def digits(data: Path, model: str | None) -> None:
    """Non-digits are made from the test digits as the thesis made its own."""
    loaded, rows = load_model("multi-module", model), _test_digits(data)
    weights, bank, rng = parts.weights_of(loaded), _bank(rows), np.random.default_rng(0)
    fields = [row.decode() for row in rows] + [non_digit(bank, rng) for _ in rows]
    marks = [find_mark(field).ink for field in fields]
    inks = [np.ones((1, 1), np.float32) if ink is None else ink for ink in marks]
    outputs = parts.multi_module(weights, masked=False).opinions(inks)
    prototypes = Prototypes(**below(weights, "prototypes"))
    outputs["nearest neighbour"] = -prototypes.distances(prototype_features(inks))
    outputs["the reader, multi-module"] = np.zeros((len(fields), 10))
    for row, reading in zip(
        outputs["the reader, multi-module"], build_reader(loaded).read(fields), strict=True
    ):
        for candidate in reading.candidates:
            row[int(candidate.text)] = candidate.confidence
    labels = [int(row.label) for row in rows]
    heading(
        "classifier",
        "right",
        *(f"non-digits rejected, at {s:.1%} of digits" for s in _DIGITS_REJECTED),
    )
    for name, scores in outputs.items():
        real, made = np.split(scores, 2)
        bars = np.quantile(real.max(axis=1), _DIGITS_REJECTED)
        rejected = (percent((made.max(axis=1) < bar).mean()) for bar in bars)
        line(name, f"{(real.argmax(axis=1) == labels).mean():.2%}", *rejected)


def _test_digits(data: Path) -> list[Labelled]:
    return list(iter_labelled(data / "digits" / "nist.parquet", "test"))


def _bank(rows: list[Labelled]) -> dict[str, list]:
    return digit_bank((row.decode(), row.label) for row in rows)
