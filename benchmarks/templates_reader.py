"""The shipped templates as a reader: how often right, and whether its confidence is honest."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import Candidate
from tallyhand.pipeline.readers import build_reader, load_model

ACCEPTED = 0.99
CASES = (
    ("digits/nist", "", lambda label: True),
    ("digits/usps", "", lambda label: True),
    ("digits/swiss", "", lambda label: True),
    ("digits/mnist", "", lambda label: True),
    ("strings/census_cells", ", one digit", lambda label: len(label) == 1 and label.isdigit()),
    ("strings/census_cells", ", all others", lambda label: len(label) != 1 or not label.isdigit()),
    ("strings/nist_touching", "", lambda label: True),
    ("strings/not_numbers", "", lambda label: True),
)


def run(options: Namespace, scratch: Path) -> None:
    reader = build_reader(load_model("templates"))
    print("| test set | images | right | mean confidence | accepted | wrong among accepted |")
    print("|---" * 6 + "|")
    for name, part, wanted in CASES:
        rows = [
            r for r in iter_labelled(options.data / f"{name}.parquet", "test") if wanted(r.label)
        ]
        readings = reader.read([row.decode() for row in rows])
        best = [(*reading.candidates, Candidate("none", 0))[0] for reading in readings]
        right = np.array([one.text == row.label for one, row in zip(best, rows, strict=True)])
        confidence = np.array([one.confidence for one in best])
        accepted = confidence >= ACCEPTED
        print(
            f"| `{name}`{part} | {len(rows):,} | {right.mean():.2%} | {confidence.mean():.1%} "
            f"| {accepted.mean():.1%} | {(accepted & ~right).sum()} of {accepted.sum():,} |",
            flush=True,
        )
