"""Each step that departs from Lei, Ha, Jou or Jayarathna, beside the step as they have it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from benchmarks.papers import _all_touch
from benchmarks.report import heading, interval, line, spread
from tallyhand.jobs.labels import iter_labelled
from tallyhand.jobs.train import digit_bank
from tallyhand.jobs.train.papers.truth import RIGHT_CUT, OwnedLine
from tallyhand.jobs.train.synthesis import printed_string, touching_string
from tallyhand.kernels.cuts import DENSE, SPARSE
from tallyhand.kernels.features import Thresholds, find_strokes, tree_questions
from tallyhand.kernels.skeleton.smoothing import smooth, smooth_and_compensate
from tallyhand.pipeline.fields import find_ink, find_line
from tallyhand.pipeline.readers import papers
from tallyhand.pipeline.segment import CHARACTERS, Analyser, ContourCutter

STRINGS = 200
"""Of each kind. `--strings` sets it."""


def lei(data: Path, model: str | None) -> None:
    """On pairs that just touch."""
    bank, rng, pairs = _bank(data, "digits/nist", "test"), np.random.default_rng(0), []
    while len(pairs) < STRINGS:
        owned = OwnedLine.of_string(touching_string(bank, 2, rng, 0))
        pairs += [owned] if owned and _all_touch(owned) else []
    ours, published = _analyser("contour", model), _analyser("contour:published", model)
    heading("steps as in the paper", "a right cut offered", "rightly cut", "rightly read")
    for name, analyser in {
        "none: `contour`": ours,
        "the closing": replace(ours, cutter=ContourCutter(DENSE, closes=True)),
        "the spacing of points and lines": replace(ours, cutter=ContourCutter(SPARSE)),
        "the recogniser and equation 17": replace(published, cutter=ContourCutter()),
        "all: `contour:published`": published,
    }.items():
        results = []
        for owned, found in zip(
            pairs, analyser.analyse_lines([p.line for p in pairs]), strict=True
        ):
            text, path = next(iter(found.paths.items()), ("", None))
            offered = owned.cut_errors(found.pieces.borders).min() <= RIGHT_CUT
            results.append(
                (offered, bool(path) and owned.is_cut_by(found.pieces, path), text == owned.text)
            )
        line(name, *map(interval, zip(*results, strict=True)))


def ha(data: Path, model: str | None) -> None:
    """On printed strings of two to six digits."""
    bank, rng = _bank(data, "digits/nist", "test"), np.random.default_rng(0)
    strings = [printed_string(bank, 2 + number % 5, rng) for number in range(STRINGS)]
    lines = [find_line(find_ink(string.image)) for string in strings]
    ours, published = _analyser("split-merge", model), _analyser("split-merge:published", model)
    as_printed = np.array([50, 50, 0, 42, -1, 1.0])  # `FIRST_GUESSES`, but for the last
    heading("steps as in the paper", "strings right")
    for name, analyser in {
        "none: `split-merge`": ours,
        "the recognisers": replace(ours, classifier=published.classifier),
        "all, with fitted costs: `split-merge:published`": published,
        "all, with the costs as printed": replace(published, constants=as_printed),
    }.items():
        line(name, _read(analyser, lines, [string.text for string in strings]))


def jou(data: Path, model: str | None) -> None:
    """A tree for each smoothing, learnt from the same digits with the model's thresholds."""
    weights = papers.weights_of(papers.load_model(model, "primitives"))
    thresholds = Thresholds(*weights["tree/thresholds"])
    sets = [
        _marks(_bank(data, "digits/nist", *how)) for how in (("train", 15 * STRINGS), ("test",))
    ]
    heading("smoothing", "digits right")
    for name, smoothing in {"ours": smooth, "the paper's": smooth_and_compensate}.items():
        known, unseen = (
            [
                tree_questions(find_strokes(mark / np.float32(255), smoothing), thresholds)
                for mark in marks
            ]
            for marks, _ in sets
        )
        tree = DecisionTreeClassifier(criterion="entropy", min_samples_leaf=4, random_state=0)
        line(name, interval(tree.fit(known, sets[0][1]).predict(unseen) == sets[1][1]))


def rule_base(data: Path, model: str | None) -> None:
    """Where `junction:rules` loses, from the paper's own test to whole pairs."""
    columns = []
    for name, alphabet in (("digits/nist", "digits"), ("letters/uppercase", "letters")):
        analyser = _analyser("junction:rules", model if alphabet == "digits" else None, alphabet)

        def alone(masks: list, labels: list, analyser: Analyser = analyser) -> np.ndarray:
            best = analyser.classifier.equalities(masks).argmax(axis=1)
            return np.array(CHARACTERS)[best] == labels

        found = {}
        for split in ("train", "test"):
            marks, labels = _marks(bank := _bank(data, name, split, 2 * STRINGS))
            found[f"`{split}` characters"] = interval(alone([m > 100 for m in marks], labels))
        rng = np.random.default_rng(0)
        pairs = [OwnedLine.of_string(touching_string(bank, 2, rng, 0)) for _ in range(STRINGS // 2)]
        pairs = [pair for pair in pairs if pair and len(np.unique(pair.owners)) == 3]
        masks = [_cropped(pair.owners == place) for pair in pairs for place in (1, 2)]
        right = alone(masks, [char for pair in pairs for char in pair.text])
        found["characters of a line, parted by their true owners"] = interval(right)
        found["both of such a pair"] = interval(right.reshape(-1, 2).all(axis=1))
        lines, texts = [pair.line for pair in pairs], [pair.text for pair in pairs]
        found["pairs, parted by the reader"] = _read(analyser, lines, texts)
        columns.append(found)
    heading("the rule base on", "digits", "capitals")
    for name in columns[0]:
        line(name, *(found[name] for found in columns))


def _analyser(reader: str, model: str | None, alphabet: str = "digits") -> Analyser:
    return papers.analyser(papers.weights_of(papers.load_model(model, reader, alphabet)), reader)


def _read(analyser: Analyser, lines: list, texts: list[str]) -> str:
    found = (next(filter(None, each.paths), "") for each in analyser.analyse_lines(lines))
    return interval([*map(str.__eq__, found, texts)])


def _bank(data: Path, name: str, split: str, most: int = 2000) -> dict[str, list]:
    rows = spread(list(iter_labelled(data / f"{name}.parquet", split)), most)
    return digit_bank((row.decode(), row.label) for row in rows)


def _marks(bank: dict[str, list]) -> tuple[list, list[str]]:
    return [m for own in bank.values() for m in own], [c for c, own in bank.items() for _ in own]


def _cropped(mask: np.ndarray) -> np.ndarray:
    return mask[np.ix_(mask.any(axis=1), mask.any(axis=0))]
