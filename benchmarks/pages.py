"""Whole pages through `tallyhand read`, with default settings.

python -m benchmarks.pages [PART]... [--data ../shared/data] [--workers N]

`sheets` reads every number column of the ready layouts on the test sheets, and `training` on the
others. Their labels are the sheets' own and those in labels/census_numbers.toml.
"""

import argparse
import tempfile
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
import pyarrow.parquet as pq
from distributed import Client

from benchmarks.report import heading, interval, line, percent
from benchmarks.scanners import SCANNERS, Delivered
from tallyhand.jobs import read_archive, score_results
from tallyhand.jobs.cluster import connect
from tallyhand.pipeline.files import read_table
from tallyhand.pipeline.images import decode_image

_LABELS = Path(__file__).parent / "labels" / "census_numbers.toml"
YEARS = ("1880", "1900", "1910", "1930")
_MEASURES = (
    *("centre in its box", "exactly right", "accepted", "wrong among accepted"),
    *("blanks called blank", "written called blank"),
)
_UNPLACED = {"digits": "", "status": "", "confidence": 0, "x": -1, "y": -1, "width": 0, "height": 0}


@dataclass(frozen=True)
class Pages:
    """Where the data is, and where it is read."""

    data: Path
    scratch: Path
    client: Client | None

    def read(self, archive: Path, layouts: Iterable, **more) -> Path:
        """The result folder of an archive."""
        out = Path(tempfile.mkdtemp(dir=self.scratch))
        where = {"client": self.client} if self.client else {"workers": 0}
        read_archive(archive, out, layouts=list(layouts), **where, **more)
        return out

    def form(self, year: str) -> Path:
        return self.data / "pages" / f"us_census_{year}"

    def census(
        self,
        years: Iterable[str] = YEARS,
        scanner: str = "as it is",
        ready: bool = False,
    ) -> list[tuple[dict, dict, bool]]:
        """For each cell its truth, its reading, and whether its centre lies in the true box."""
        cells = []
        for year in years:
            lines = read_table(self.form(year) / "truth.csv", ["split"])
            truth = [row for _, row in lines if row["split"] == "test"]
            folder, back = Path(tempfile.mkdtemp(dir=self.scratch)), {}
            for name in {row["source"] for row in truth}:
                sheet = decode_image((self.form(year) / "pages" / name).read_bytes())
                delivered: Delivered = SCANNERS[scanner](sheet)
                cv2.imencode(".png", delivered.image, [cv2.IMWRITE_PNG_COMPRESSION, 1])[1].tofile(
                    folder / name
                )
                back[name] = delivered.to_sheet
            layouts = (
                [f"us-{each}" for each in YEARS] if ready else [self.form(year) / "layout.toml"]
            )
            rows = pq.read_table(
                self.read(folder, layouts, fields=("numbers",)) / "readings"
            ).to_pylist()
            placed = {(row["source"], row["field"], str(row["row"])): row for row in rows}
            for true in truth:
                cell = placed.get((true["source"], true["field"], true["row"]), _UNPLACED)
                centre = back[true["source"]](
                    cell["x"] + cell["width"] / 2, cell["y"] + cell["height"] / 2
                )
                offsets = np.subtract(centre, (int(true["x"]), int(true["y"])))
                inside = (offsets >= 0) & (offsets <= (int(true["width"]), int(true["height"])))
                cells.append((true, cell, bool(inside.all())))
        return cells


def main() -> None:
    parts = {
        "sheets": sheets,
        "training": lambda pages: sheets(pages, "train"),
        "census": census,
        "scanners": scanners,
        "forms": other_forms,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, connect(workers=options.workers) as client:
        pages = Pages(options.data, Path(scratch), client)
        for name in options.parts or parts:
            parts[name](pages)


def sheets(pages: Pages, split: str = "test") -> None:
    """Whole sheets through the ready layouts, none of which is named for its sheet."""
    truths, folder = _whole_truths(pages, split), Path(tempfile.mkdtemp(dir=pages.scratch))
    for year, name in truths:
        (folder / f"{year} {name}").write_bytes((pages.form(year) / "pages" / name).read_bytes())
    out = pages.read(folder, [f"us-{year}" for year in YEARS], fields=("numbers",))
    found = {
        (r["source"], r["field"], r["row"]): r for r in pq.read_table(out / "readings").to_pylist()
    }
    heading(
        *("sheet", "cells", "legible numbers", "exact", "accepted", "wrong among accepted"),
        *("blanks called blank", "numbers called blank", "to review", "numbers, blanks, others"),
    )
    every = []
    for (year, name), truth in truths.items():
        cells = [
            (true, found.get((f"{year} {name}", *key), _UNPLACED)) for key, true in truth.items()
        ]
        _print_whole(f"{year} {Path(name).stem}", cells, 1)
        every += cells
    _print_whole("all; reviews are for each sheet", every, len(truths))


def _whole_truths(pages: Pages, split: str) -> dict[tuple[str, str], dict[tuple[str, int], str]]:
    labels, truths = tomllib.loads(_LABELS.read_text(encoding="utf-8")), {}
    for year in YEARS:
        for _, row in read_table(pages.form(year) / "truth.csv", ["split"]):
            if row["split"] == split:
                sheet = truths.setdefault((year, row["source"]), {})
                sheet[row["field"], int(row["row"])] = row["digits"]
    for (year, name), sheet in truths.items():
        rows = {row for _, row in sheet}
        for field, entries in labels[year][name].items():
            listed = dict(entry.split(":") for entry in entries.split())
            sheet |= {(field, row): listed.get(str(row), "") for row in rows}
    return truths


def _print_whole(name: str, cells: list[tuple[str, dict]], count: int) -> None:
    numbers = [(true, cell) for true, cell in cells if true.isdigit()]
    wrong = [c["digits"] != true for true, c in cells if c["status"] == "accepted" and true != "?"]
    left = [true for true, cell in cells if cell["status"] in ("review", "")]
    kinds = sum(map(str.isdigit, left)), left.count("")
    line(
        *(name, str(len(cells)), str(len(numbers))),
        percent(np.mean([cell["digits"] == true for true, cell in numbers])),
        percent(np.mean([cell["status"] == "accepted" for _, cell in numbers])),
        f"{sum(wrong)} of {len(wrong)}",
        percent(np.mean([cell["status"] == "blank" for true, cell in cells if not true])),
        str(sum(cell["status"] == "blank" for _, cell in numbers)),
        f"{len(left) / count:.0f}",
        ", ".join(f"{n / count:.0f}" for n in (*kinds, len(left) - sum(kinds))),
    )


def census(pages: Pages) -> None:
    heading("sheets", "written", *_MEASURES)
    found = {year: pages.census([year]) for year in YEARS}
    for year, cells in found.items():
        _print(year, cells)
    every = [cell for cells in found.values() for cell in cells]
    _print("all four", every)
    _print("all four, each finding its ready layout", pages.census(ready=True))
    heading("confidence, after rules and checks", "cells", "mean", "right")
    scored = [
        (c["confidence"], c["digits"] == t["digits"])
        for t, c, _ in every
        if c["digits"] and t["digits"] != "?"
    ]
    for low, high in ((0, 0.8), (0.8, 0.95), (0.95, 0.99), (0.99, 1)):
        within = np.array([pair for pair in scored if low < pair[0] <= high]).reshape(-1, 2)
        line(
            f"{low} to {high}",
            str(len(within)),
            percent(within[:, 0].mean()),
            interval(within[:, 1]),
        )


def scanners(pages: Pages) -> None:
    heading(
        "delivered",
        "cells placed",
        "same digits as clean",
        "exactly right",
        "accepted",
        "wrong among accepted",
    )
    clean = None
    for name in SCANNERS:
        cells = pages.census(scanner=name)
        clean = clean or cells
        pairs = zip(cells, clean, strict=True)
        same = [a["digits"] == b["digits"] for (t, a, _), (_, b, _) in pairs if t["digits"] != "?"]
        placed, right, accepted, wrong = _hits(cells)[:4]
        line(
            name,
            *(percent(np.mean(h)) for h in (placed, same, right, accepted)),
            f"{sum(wrong)} of {len(wrong)}",
        )


def other_forms(pages: Pages) -> None:
    heading("form", "written", "exactly right", "accepted", "wrong among accepted")
    for name, first in (("nist_hsf", 0), ("tally_2024", 100)):
        form, folder = pages.data / "pages" / name, Path(tempfile.mkdtemp(dir=pages.scratch))
        for path in sorted((form / "pages").iterdir())[first:]:
            (folder / path.name).write_bytes(path.read_bytes())
        out = pages.read(folder, [form / "layout.toml"])
        score = score_results(out, form / "truth.csv", by_value=bool(first))
        shares = (score[key] for key in ("exact_share", "accepted_share", "error_among_accepted"))
        line(f"`{name}`", str(score["written"]), *map(percent, shares))


def _hits(cells: list[tuple[dict, dict, bool]]) -> list[list[bool]]:
    """For each of `_MEASURES`. Cells whose truth is `?` count only for placement."""
    legible = [(true["digits"], cell) for true, cell, _ in cells if true["digits"] != "?"]
    written = [(digits, cell) for digits, cell in legible if digits]
    return [
        [inside for _, _, inside in cells],
        [cell["digits"] == digits for digits, cell in written],
        [cell["status"] == "accepted" for _, cell in written],
        [cell["digits"] != digits for digits, cell in legible if cell["status"] == "accepted"],
        [cell["status"] == "blank" for digits, cell in legible if not digits],
        [cell["status"] == "blank" for _, cell in written],
    ]


def _print(name: str, cells: list[tuple[dict, dict, bool]]) -> None:
    hits = _hits(cells)
    line(name, str(len(hits[1])), *map(interval, hits))


if __name__ == "__main__":
    main()
