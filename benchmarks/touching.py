"""The papers' steps one by one, and segments, on the test part of the real data.

python -m benchmarks.touching [PART]... [--data ../shared/data] [--model DIR]
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import touching_parts, touching_published, touching_segments
from benchmarks.report import heading, line, percent, spread
from tallyhand.jobs.cluster import use_one_thread
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.readers.papers import analyser, weights_of

_TIMED = 300


def main() -> None:
    parts = {
        "pairs": pairs,
        "cuts": touching_parts.cuts,
        "length": touching_parts.lengths,
        "digits": touching_parts.digits,
        "speed": speed,
        "lei": touching_published.lei,
        "ha": touching_published.ha,
        "jou": touching_published.jou,
        "rules": touching_published.rule_base,
        "segments": touching_segments.segments,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--model", help="a model folder, for the shipped one")
    parser.add_argument("--strings", type=int, default=touching_published.STRINGS)
    options = parser.parse_args()
    touching_published.STRINGS = options.strings
    use_one_thread()
    for name in options.parts:
        parts[name](options.data, options.model)


def pairs(data: Path, model: str | None) -> None:
    """The thesis's Table 5.2: the length is given, and a pair may be rejected."""
    rows = _pairs(data)
    fields = [row.decode() for row in rows]
    ranked = analyser(weights_of(load_model("skeleton", model)), "skeleton:pairs")
    heading("tolerant radius", "rejected", "right, of the rest")
    for radius in (1.2, 1.6, 2.0):
        found = replace(ranked, radius=radius).analyse(fields)
        right = [
            next(iter(a.paths)) == r.label for a, r in zip(found, rows, strict=True) if a.paths
        ]
        line(str(radius), percent(1 - len(right) / len(rows)), percent(float(np.mean(right))))


def speed(data: Path, model: str | None) -> None:
    """From decoded images to readings, on one core, past start-up."""
    from benchmarks.ppocr import PPOCR

    fields = [row.decode() for row in spread(_pairs(data), _TIMED)]
    readers = {name: build_reader(load_model(name, model)) for name in ("skeleton", "window")}
    seconds = {}
    for name, reader in {"PP-OCR": PPOCR(), **readers}.items():
        reader.read(fields[:20])
        started = time.process_time()
        reader.read(fields)
        seconds[name] = time.process_time() - started
    heading("two-digit strings", "a second", "against PP-OCR")
    for name, taken in seconds.items():
        line(name, f"{len(fields) / taken:.0f}", f"{seconds['PP-OCR'] / taken:.1f}")

    heading("digits in a field", "milliseconds a digit, for skeleton")
    for copies in (1, 4, 12):
        wide = [np.tile(field, copies) for field in fields[:32]]
        started = time.process_time()
        readers["skeleton"].read(wide)
        line(str(2 * copies), f"{(time.process_time() - started) / 32 / copies / 2 * 1000:.1f}")


def _pairs(data: Path) -> list:
    rows = iter_labelled(data / "strings" / "nist_touching.parquet", "test")
    return [row for row in rows if len(digits_of(row.label)) == 2]


if __name__ == "__main__":
    main()
