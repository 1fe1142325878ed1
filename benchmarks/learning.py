"""What each step of `read --learn` adds, and whether rare values survive it.

python -m benchmarks.learning [--sets congo_weather] [--more 2200] [--split test]

A set's scored rows, `--more` of its training rows and some planted numbers are one archive, which
is learnt without its labels.
"""

import argparse
import tempfile
import time
from collections import Counter
from pathlib import Path

import cv2
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.report import heading, line, percent
from tallyhand.jobs.archive import Archive
from tallyhand.jobs.labels import Labelled, iter_labelled
from tallyhand.jobs.learn import Learning, learnt_recipe
from tallyhand.jobs.results import ResultFolder
from tallyhand.jobs.train.synthesis import Hand
from tallyhand.pipeline.base import FieldResult, Reading, digits_of
from tallyhand.pipeline.deciding import decide_page
from tallyhand.pipeline.layout import Expected
from tallyhand.pipeline.page import load_recipe
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.priors import Priors, Seen, columns_of, own_network_of, with_priors
from tallyhand.pipeline.readers import build_reader
from tallyhand.pipeline.weights import Model

_PLANTED = 60
_RARE = 0.002  # of the set's rows begin as a rare value does, at most
_CELL = Cell("value", None, np.zeros((2, 2, 2)), Expected())


def beginning(label: str) -> tuple[int, str]:
    """What makes a value far from the rest: its length, and its first two digits."""
    return len(digits_of(label)), digits_of(label)[:2]


def planted(rows: list[Labelled], usual: Counter) -> list[Labelled]:
    """Drawn numbers, each a value of the archive with another first digit, which makes it rare."""
    rng, found = np.random.default_rng(0), []
    for row in (rows[n] for n in rng.permutation(len(rows)) if rows[n].label[:2].isdigit()):
        text = f"{rng.integers(1, 10)}{row.label[1:]}"
        if usual[beginning(text)] <= _RARE * usual.total() and len(found) < _PLANTED:
            image = 255 - np.pad(Hand.random(rng).write(text, rng), 10)
            encoded = cv2.imencode(".png", image)[1].tobytes()
            found.append(Labelled(row.origin, f"planted {len(found)}", encoded, text, "", ""))
    return found


def learnt_from(rows: list[Labelled]) -> Model:
    """As `read --learn` does it, in this process."""
    with tempfile.TemporaryDirectory() as scratch:
        columns = {"id": [row.id for row in rows], "image": [row.encoded for row in rows]}
        pq.write_table(pa.table(columns), table := Path(scratch, "archive.parquet"))
        (folder := ResultFolder(Path(scratch, "out"))).create()
        learning = Learning(Archive(table), lambda: None, False, lambda: None)
        return learnt_recipe(load_recipe(None, None, (), 0.01), folder, learning).model()


def decided(model: Model, images: list, readings: list[Reading]) -> list[FieldResult]:
    """The reader's own readings are the same at every step, so they are made once."""
    seen = [Seen(None, _CELL, [image], r) for image, r in zip(images, readings, strict=True)]
    least = model.trust.threshold(0.01)
    return [decide_page(None, [(_CELL, r, least)])[0] for r in Priors(model).applied(seen)]


def measure(table: Path, split: str, more: int) -> None:
    """Prints a table, with a row for each step."""
    every = list(iter_labelled(table))
    every = [every[n] for n in np.random.default_rng(0).permutation(len(every))]
    train, usual = (
        [r for r in every if r.split == "train"],
        Counter(beginning(r.label) for r in every),
    )
    scored = train[:more] if split == "train" else [row for row in every if row.split == split]
    rows = [*scored, *planted(scored, usual)]
    started = time.process_time()
    learnt = learnt_from(rows + train[: more * (split != "train")])
    minutes, base = (time.process_time() - started) / 60, load_recipe(None, None, (), 0.01).model()
    images = [row.decode() for row in rows]
    readings, labels = build_reader(base).read(images), np.array([digits_of(r.label) for r in rows])
    is_planted = np.arange(len(rows)) >= len(scored)
    written = (labels != "") & ~is_planted
    rare = written & np.array([usual[beginning(r.label)] <= _RARE * len(every) for r in rows])
    heading(
        f"{table.stem}: {written.sum():,} numbers; learnt in {minutes:.1f} CPU-minutes",
        *("exact", "accepted", "wrong among accepted", "predicted"),
        f"of {rare.sum()} rare: right, wrongly accepted",
        f"of {is_planted.sum()} planted: right, wrongly accepted",
    )
    steps = {
        "as shipped": base,
        "column prior": with_priors(base, columns_of(learnt), None),
        "and own network": with_priors(base, columns_of(learnt), own_network_of(learnt)),
        "and templates": learnt,
    }
    for step, model in steps.items():
        found = decided(model, images, readings)
        right = np.array([digits_of(field.text) for field in found]) == labels
        accepted = np.array([field.status == "accepted" for field in found])
        risks, ours = np.array([1 - field.confidence for field in found]), accepted & ~is_planted
        shares = right[written], accepted[written], ~right[ours], risks[ours]
        line(
            step,
            *(percent(each.mean()) for each in shares),
            *(f"{right[s].sum()}, {(accepted & ~right)[s].sum()}" for s in (rare, is_planted)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=["congo_weather"])
    parser.add_argument("--more", type=int, default=2200)
    parser.add_argument("--split", default="test", help="the rows that are scored")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    for name in options.sets:
        measure(options.data / "strings" / f"{name}.parquet", options.split, options.more)


if __name__ == "__main__":
    main()
