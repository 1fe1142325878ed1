"""The readers of Lu's thesis, on the test part of the real data.

python -m benchmarks.touching [PART]... [--data ../shared/data] [--model DIR]
"""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks import touching_parts
from benchmarks.reading import Accuracy, heading, line, percent, spread
from tallyhand.jobs import read_archive
from tallyhand.jobs._cluster import connect, use_one_thread
from tallyhand.jobs._labelled import iter_labelled
from tallyhand.pipeline._numbers import digits_of
from tallyhand.pipeline.readers._registry import build_reader, load_model
from tallyhand.pipeline.readers.parts._reader import analyser, weights_of

_READERS = {
    "skeleton": "95 / 91 / 87",
    "skeleton:multi-module": "",
    "skeleton:prototypes": "",
    "window": "88 / 82 / 75",
    "window:multi-module": "",
}
_LENGTHS = (2, 3, 4)
_TIMED = 300
_STEP_OF_SLOW_READERS = 3


def main() -> None:
    parts = {
        "strings": strings,
        "pairs": pairs,
        "cuts": touching_parts.cuts,
        "length": touching_parts.lengths,
        "digits": touching_parts.digits,
        "archives": archives,
        "speed": speed,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--model", help="a model folder, for the shipped one")
    options = parser.parse_args()
    use_one_thread()
    for name in options.parts:
        parts[name](options.data, options.model)


def strings(data: Path, model: str | None) -> None:
    """Through `read`. The length is not given, and a field without a reading is wrong."""
    whole = pq.read_table(data / "strings" / "nist_touching.parquet")
    heading("reader", "strings", *(f"{length} digits" for length in _LENGTHS), "target")
    with tempfile.TemporaryDirectory() as scratch, connect() as client:
        for number, (reader, target) in enumerate(_READERS.items()):
            table, out = Path(scratch, f"{number}.parquet"), Path(scratch, str(number))
            step = _STEP_OF_SLOW_READERS if ":" in reader else 1
            pq.write_table(whole.take(np.arange(0, len(whole), step)), table, row_group_size=250)
            truth = {row.id: row.label for row in iter_labelled(table, "test")}
            read_archive(table, out, reader=reader, model=model, client=client)
            rows = pq.read_table(out / "readings").to_pylist()
            read = {row["source"]: _best_text(row) for row in rows}
            right = [[read[i] == t for i, t in truth.items() if len(t) == n] for n in _LENGTHS]
            line(reader, str(len(truth)), *(percent(float(np.mean(r))) for r in right), target)


def _best_text(row: dict) -> str:
    """With no rejection: a field that was called unreadable still has its alternatives."""
    return row["text"] or next((other["text"] for other in row["alternatives"]), "")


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


def archives(data: Path, model: str | None) -> None:
    for reader in ("skeleton", "window"):
        print(f"\n{reader}")
        with tempfile.TemporaryDirectory() as scratch, connect() as client:
            bench = Accuracy(data, Path(scratch), client, model, reader)
            bench.strings(skip=("nist_touching", "danish_years"))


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
