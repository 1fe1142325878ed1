"""Drawn pages of each difficult kind, through `tallyhand read`.

python -m benchmarks.cases [KIND]... [--data ../shared/data] [--workers N]

A cell whose truth is `!` has no right number. One is lost if it is written, and comes back blank
or not at all.
"""

import argparse
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks.pages import Pages
from benchmarks.report import heading, line
from tallyhand.jobs.cluster import connect
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.files import read_table

_MISSING = {"digits": "", "status": "blank"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    cases = options.data / "cases"
    heading("kind", "cells", "numbers", "read", "accepted", "accepted wrongly", "lost")
    with tempfile.TemporaryDirectory() as scratch, connect(workers=options.workers) as client:
        pages = Pages(options.data, Path(scratch), client)
        for kind in options.kinds or sorted(path.name for path in cases.iterdir()):
            line(f"`{kind}`", *map(str, _counts(pages, cases / kind)))


def _counts(pages: Pages, case: Path) -> list[int]:
    out = pages.read(case / "pages", case.glob("layout.toml"))
    found = {
        (row["source"], str(row["page"]), row["field"], str(row["row"] or "")): row
        for row in pq.read_table(out / "readings").to_pylist()
    }
    cells = [
        (
            true["written"],
            found.get((true["source"], true["page"], true["field"], true["row"]), _MISSING),
        )
        for _, true in read_table(case / "truth.csv", ["written"])
    ]
    numbers = [(digits_of(text), cell) for text, cell in cells if text not in ("", "!")]
    accepted = [(text, cell) for text, cell in cells if cell["status"] == "accepted"]
    return [
        len(cells),
        len(numbers),
        sum(cell["digits"] == digits for digits, cell in numbers),
        len(accepted),
        sum(text == "!" or cell["digits"] != digits_of(text) for text, cell in accepted),
        sum(cell["status"] == "blank" for text, cell in cells if text),
    ]


if __name__ == "__main__":
    main()
