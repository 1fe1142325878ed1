"""Every reader on every set, with the papers' own tests, PP-OCR and the plots.

python -m benchmarks.readers [PART]... [--data ../shared/data] [--out build/benchmark] [--workers N]
"""

import argparse
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks import papers
from benchmarks.outcomes import REAL_STRINGS, Bench
from benchmarks.plots import draw_confidence
from benchmarks.report import heading, interval, line, percent, spread
from tallyhand.jobs.cluster import connect, use_one_thread
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.readers import READER_NAMES

STRINGS = (*REAL_STRINGS, "danish_years", "nist_touching")
DIGITS = ("nist", "mnist", "usps", "swiss")
UNSEEN = ("congo_weather", "cheque_amounts", "lyon_births", "soldiers_wills")
_FEWEST_TEST_ROWS = 100
_MAIN = ("combined", "network")
_FOR_ONE_DIGIT = ("templates", "multi-module", "primitives")
_ALL = 3000
_BY_BASELINE = 200


def main() -> None:
    parts = {"exact": exact, "accepted": accepted, "unseen": unseen, "papers": papers.report}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--out", type=Path, default=Path("build/benchmark"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    use_one_thread()
    with connect(workers=options.workers) as client:
        for name in options.parts:
            parts[name](Bench(options.data, options.out, client))


def fields_for(reader: str, name: str) -> int:
    """The slower the reader, and the less the set is its kind, the smaller the sample."""
    if reader in _MAIN:
        return _ALL
    if reader in _FOR_ONE_DIGIT:
        return 2000 if name in DIGITS else 100
    return 100 if ":" in reader else 300


def exact(bench: Bench) -> None:
    from benchmarks.ppocr import PPOCR

    baseline = PPOCR()
    for names in (STRINGS, DIGITS):
        heading("reader", *(f"`{name}`" for name in names))
        for reader in READER_NAMES if names is STRINGS else (*_MAIN, *_FOR_ONE_DIGIT):
            found = (bench.read(reader, name, fields_for(reader, name)) for name in names)
            line(f"`{reader}`", *(interval(each.right[each.written]) for each in found))
        cells = []
        for name in names:
            rows = _written(bench, name, _BY_BASELINE)
            texts = baseline.read([row.decode() for row in rows])
            cells.append(
                interval([t == digits_of(r.label) for t, r in zip(texts, rows, strict=True)])
            )
        line("PP-OCR", *cells)


def accepted(bench: Bench) -> None:
    found = {r: {name: bench.read(r, name, _ALL) for name in STRINGS} for r in _MAIN}
    for reader, sets in found.items():
        heading(f"`{reader}`", "written", "accepted", "wrong among accepted", "best at 1%")
        for name, each in sets.items():
            wrong = ~each.right[each.accepted]
            shares = interval(each.accepted[each.written]), f"{wrong.sum()}: {interval(wrong)}"
            line(f"`{name}`", str(each.written.sum()), *shares, percent(each.best_share(0.01)))
    heading("reader", "`not_numbers` accepted")
    for reader in READER_NAMES:
        words = bench.read(reader, "not_numbers", fields_for(reader, "not_numbers"))
        line(f"`{reader}`", f"{words.accepted.sum()} of {len(words.accepted)}")
    draw_confidence(found["combined"]).savefig(bench.out / "confidence.png")
    print(f"\nThe plots are in {bench.out / 'confidence.png'}")


def unseen(bench: Bench) -> None:
    """Archives whose numbers no model learnt from or was calibrated on; a small one, whole."""
    from benchmarks.ppocr import PPOCR

    baseline, table = PPOCR(), []
    heading("set", "written", "PP-OCR exact", "exact", "accepted", "wrong among accepted")
    for name in UNSEEN:
        if len(rows := bench.test_rows(name)) >= _FEWEST_TEST_ROWS:
            each = bench.read("combined", name, _ALL)
        else:
            rows = list(iter_labelled(path := bench.data / "strings" / f"{name}.parquet"))
            each = bench.read_table("combined", name, pq.read_table(path))
        rows = spread([row for row in rows if digits_of(row.label)], _BY_BASELINE)
        texts = baseline.read([row.decode() for row in rows])
        theirs = [t == digits_of(r.label) for t, r in zip(texts, rows, strict=True)]
        hits = (
            theirs,
            each.right[each.written],
            each.accepted[each.written],
            ~each.right[each.accepted],
        )
        table.append([np.mean(column) for column in hits])
        line(f"`{name}`", str(each.written.sum()), *map(interval, hits))
    line("mean", "", *map(percent, np.mean(table, axis=0)))


def _written(bench: Bench, name: str, most: int) -> list:
    return spread([row for row in bench.test_rows(name) if digits_of(row.label)], most)


if __name__ == "__main__":
    main()
