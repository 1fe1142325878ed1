"""Whole census rows through `tallyhand read --layout us`, against each year's `words.csv`.

python -m benchmarks.rows [PART]... [--split test] [--data ../shared/data] [--keep DIR]
"""

import argparse
import csv
import shutil
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow.parquet as pq
import tomlkit
from rapidfuzz.distance import Levenshtein
from threadpoolctl import threadpool_limits

from benchmarks.report import heading, interval, line, percent
from tallyhand.jobs import read_archive
from tallyhand.pipeline.base import DITTO
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import FORMS, load_layout
from tallyhand.pipeline.page import PageReader, load_recipe
from tallyhand.pipeline.page.tasks import Readers

LETTERS = ("sex", "race", "marital")
WORDS = ("relation", "birth_month", "birthplace", "father_birthplace", "mother_birthplace")
TEXTS = ("name", "occupation")
_AGE_YEARS = ("1850", "1860", "1870", "1940")  # the other years' ages are in benchmarks.pages
_RARE = 2  # times in its column of its sheet, at most
_FOLDS = 2  # readings, each without half of the meanings that occur
_TIMED_EVERY = 3  # written cells, since the baseline is slow
_UNREAD = {"text": "", "meaning": None, "status": "", "digits": ""}

Cells = list[tuple[dict, dict]]
"""For each cell, its label and its reading."""


@dataclass(frozen=True)
class Sheets:
    """The sheets of one split in one folder, as `YEAR_NAME`, and their legible labels."""

    scratch: Path
    labels: list[dict]
    times: Counter
    """How often each sheet's column holds each meaning."""

    def read(self, name: str, layouts: Sequence, fields: Sequence[str]) -> Cells:
        out = self.scratch / name
        fields = sorted({label["field"] for label in self.labels}.intersection(fields))
        read_archive(self.scratch / "scans", out, layouts=layouts, fields=fields, workers=0)
        rows = pq.read_table(out / "readings").to_pylist()
        found = {(row["source"], row["field"], str(row["row"])): row for row in rows}
        return [
            (label, found.get((label["source"], label["field"], label["row"]), _UNREAD))
            for label in self.labels
            if label["field"] in fields
        ]


def gather(data: Path, split: str, scratch: Path) -> Sheets:
    (scratch / "scans").mkdir(parents=True, exist_ok=True)
    labels = []
    for file in sorted(data.glob("pages/us_census_*/words.csv")):
        year = file.parent.name[-4:]
        rows = csv.DictReader(file.read_text(encoding="utf-8").splitlines())
        own = [row for row in rows if row["split"] == split]
        for name in {row["source"] for row in own}:
            shutil.copy2(file.parent / "pages" / name, scratch / "scans" / f"{year}_{name}")
        labels += [row | {"source": f"{year}_{row['source']}", "year": year} for row in own]
    legible = [label for label in labels if "?" not in (label["written"], label["meaning"])]
    return Sheets(scratch, legible, Counter(map(_value, labels)))


def main() -> None:
    parts = {"accuracy": accuracy, "missing": missing_words, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--split", default="test", choices=("train", "test"))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--keep", type=Path, help="a folder for the results, to review them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sheets = gather(options.data, options.split, options.keep or Path(scratch))
        for name in options.parts or parts:
            parts[name](sheets)


def accuracy(sheets: Sheets) -> None:
    cells = sheets.read("results", ["us"], [*LETTERS, *WORDS, *TEXTS, "age"])
    listed = _of(cells, *LETTERS, *WORDS)
    heading("cells", "written", "right", "accepted", "wrong among accepted")
    _meanings("sex, race, marital", _of(cells, *LETTERS))
    _meanings("relation, month, birthplaces", _of(cells, *WORDS))
    _meanings("all of those", listed)
    rare = [c for c in listed if c[0]["meaning"] and sheets.times[_value(c[0])] <= _RARE]
    _meanings("values that occur once or twice in their sheet's column", rare)
    for field in (*LETTERS, *WORDS):
        _meanings(f"`{field}`", _of(cells, field))
    for year in sorted({label["year"] for label, _ in listed}):
        _meanings(year, [cell for cell in listed if cell[0]["year"] == year])
    ages = [cell for cell in _of(cells, "age") if cell[0]["year"] in _AGE_YEARS]
    years = ", ".join(sorted({label["year"] for label, _ in ages}))
    _shares(f"`age` in {years}", ages, [t["written"] == r["text"] for t, r in ages])

    heading("free text", "written", "right", "accepted", "wrong among accepted", "letters wrong")
    for name, fields in (("names and trades", TEXTS), *((f"`{f}`", [f]) for f in TEXTS)):
        texts = _of(cells, *fields)
        pairs = [(_plain(label["written"]), _plain(reading["text"])) for label, reading in texts]
        edits = sum(Levenshtein.distance(*pair) for pair in pairs if pair[0])
        letters = percent(edits / sum(len(true) for true, _ in pairs))
        _shares(name, texts, [true == read for true, read in pairs], letters)


def missing_words(sheets: Sheets) -> None:
    """Each meaning that occurs is once taken out of its vocabulary, with the checks on it."""
    fields = [*LETTERS, *WORDS]
    occurring = defaultdict(set)
    for label in sheets.labels:
        if label["field"] in fields and label["meaning"]:
            occurring[label["field"].rpartition("_")[2]].add(label["meaning"])
    lost: Cells = []
    for fold in range(_FOLDS):
        gone = {meaning for own in occurring.values() for meaning in sorted(own)[fold::_FOLDS]}
        years = sorted({label["year"] for label in sheets.labels})
        layouts = [_without(year, gone, sheets.scratch / f"layouts-{fold}") for year in years]
        cells = sheets.read(f"missing-{fold}", layouts, fields)
        lost += [
            c for c in cells if c[0]["meaning"] in gone and c[0]["written"] not in (DITTO, "/")
        ]
    heading("taken out of the vocabulary", "cells", "accepted as another")
    for name, own in (
        ("relation, month, birthplaces", _of(lost, *WORDS)),
        ("sex, race, marital", _of(lost, *LETTERS)),
    ):
        line(name, str(len(own)), interval([r["status"] == "accepted" for _, r in own]))


def speed(sheets: Sheets) -> None:
    """From the cut cell to its ranked words, in processor time on one thread."""
    from benchmarks.ppocr import FASTEST, PPOCR

    recipe = load_recipe(None, None, ["us"], 0.01, fields=[*LETTERS, *WORDS, *TEXTS])
    cutter, readers, baseline = PageReader(recipe), Readers(recipe, "cpu"), PPOCR(FASTEST)
    written = {(t["source"], t["field"], int(t["row"])) for t in sheets.labels if t["written"]}
    by_task = defaultdict(list)
    for scan in sorted((sheets.scratch / "scans").iterdir()):
        for cell, images in cutter.cut(decode_image(scan.read_bytes()))[0].cells:
            if (scan.name, cell.field, cell.row) in written and cell.expected.kind != "tick":
                by_task[readers.task_of(cell.expected)] += images
    batches = {task: images[::_TIMED_EVERY] for task, images in by_task.items()}
    rates = []
    with threadpool_limits(1):
        for read in (readers.read, lambda _, images: baseline.read(images)):
            for task, images in batches.items():
                read(task, images[:2])
            started = time.process_time()
            count = sum(len(read(task, images)) for task, images in batches.items())
            rates.append(count / (time.process_time() - started))
    heading("written word cells", "Tallyhand, a second", "PP-OCR, a second", "ratio")
    line(str(count), *(f"{rate:.0f}" for rate in rates), f"{rates[0] / rates[1]:.1f}")


def _without(year: str, gone: set[str], folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    document = tomlkit.parse((FORMS / f"us-{year}.toml").read_text(encoding="utf-8")).unwrap()
    table, expected = document["tables"]["people"], load_layout(f"us-{year}").expected
    for key in {"checks", "usually"} & set(table):
        table[key] = [text for text in table[key] if not any(f'"{m}"' in text for m in gone)]
    for name, column in table["columns"].items():
        if name in (*LETTERS, *WORDS) and (words := expected[name].words):
            column["words"] = f"{column['words']}.csv"
            kept = [
                (m, "|".join(spellings)) for m, spellings in words.entries.items() if m not in gone
            ]
            with (folder / column["words"]).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([("meaning", "spellings"), *kept])
    (path := folder / f"{year}.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    return path


def _meanings(name: str, cells: Cells) -> None:
    _shares(name, cells, [label["meaning"] == (read["meaning"] or "") for label, read in cells])


def _shares(name: str, cells: Cells, right: list[bool], *more: str) -> None:
    """An empty cell counts only where something was accepted in it."""
    written = [n for n, (label, _) in enumerate(cells) if label["written"]]
    accepted = [reading["status"] == "accepted" for _, reading in cells]
    wrong = [not hit for hit, taken in zip(right, accepted, strict=True) if taken]
    shares = (interval([hits[n] for n in written]) for hits in (right, accepted))
    errors = f"{percent(sum(wrong) / len(wrong))}, {sum(wrong)} of {len(wrong)}" if wrong else ""
    line(name, str(len(written)), *shares, errors, *more)


def _of(cells: Cells, *fields: str) -> Cells:
    return [cell for cell in cells if cell[0]["field"] in fields]


def _value(label: dict) -> tuple[str, str, str]:
    return label["source"], label["field"], label["meaning"]


def _plain(text: str) -> str:
    """The labels leave out dots, and do not keep to the writer's capitals or commas."""
    return " ".join(text.casefold().replace(".", " ").replace(",", " ").split())


if __name__ == "__main__":
    main()
