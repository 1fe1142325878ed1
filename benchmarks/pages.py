"""Accuracy, placement and speed of `tallyhand read`, on the test part of the real data.

python -m benchmarks.reading [--data ../shared/data] [--model DIR] [--only PART]
"""

import argparse
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq
from distributed import Client

from tallyhand.jobs import read_archive, score_results
from tallyhand.jobs._cluster import connect, use_one_thread
from tallyhand.jobs._labelled import iter_labelled
from tallyhand.pipeline._numbers import digits_of
from tallyhand.pipeline._text import read_csv
from tallyhand.pipeline.readers._registry import build_reader, load_model

TARGETS = {
    "census_cells": "88%",
    "paris_registers": "85%",
    "danish_rows": "92%",
    "clinic_logbooks": "92%",
    "nist_touching": "96%",
    "cheque_amounts": "80%",
}
CENSUS_YEARS = (1880, 1900, 1910, 1930)
_TIMED_FIELDS = 400
_TIMED_BY_BASELINE = 150
_SCORE_HEADINGS = ("written", "exact", "target", "accepted", "wrong among accepted", "blanks found")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--model", help="a model folder, for the shipped one")
    parser.add_argument("--only", choices=["strings", "pages", "speed"])
    options = parser.parse_args()
    if options.only != "speed":
        with tempfile.TemporaryDirectory() as scratch, connect() as client:
            bench = Accuracy(options.data, Path(scratch), client, options.model)
            if options.only != "pages":
                bench.strings()
            if options.only != "strings":
                bench.pages()
    if options.only in (None, "speed"):
        speed(options.data, options.model)


class Accuracy:
    """Everything goes through the same two calls that a user makes."""

    def __init__(
        self,
        data: Path,
        scratch: Path,
        client: Client | None,
        model: str | None,
        reader: str = "network",
    ) -> None:
        self._reader = reader
        self._data, self._scratch, self._client, self._model = data, scratch, client, model

    def strings(self, skip: tuple[str, ...] = ()) -> None:
        heading("set", *_SCORE_HEADINGS)
        for name, target in {**TARGETS, "danish_years": "", "not_numbers": ""}.items():
            if name in skip:
                continue
            table = self._scratch / f"{name}.parquet"
            source = self._data / "strings" / table.name
            pq.write_table(pq.read_table(source, filters=[("split", "=", "test")]), table)
            score = score_results(self._read(table), table)
            if score["written"]:
                print_score(name, score, target if self._reader == "network" else "")
            else:
                print(f"\n{name}: {percent(score['marks_accepted'])} of {score['marks']} accepted")

    def pages(self) -> None:
        heading("pages", *_SCORE_HEADINGS)
        form = self._data / "pages" / "nist_hsf"
        out = self._read(form / "pages", form / "layout.toml")
        print_score(form.name, score_results(out, form / "truth.csv"), "26 of 28")
        inside = []
        for year in CENSUS_YEARS:
            form = self._data / "pages" / f"us_census_{year}"
            truth = [r for _, r in read_csv(form / "truth.csv", ["split"]) if r["split"] == "test"]
            out = self._read(self._gather(form, {r["source"] for r in truth}), form / "layout.toml")
            print_score(form.name, score_results(out, form / "truth.csv", split="test"))
            inside += centres_inside(out, truth)
        form = self._data / "pages" / "tally_2024"
        later = {path.name for path in sorted((form / "pages").iterdir())[100:]}
        out = self._read(self._gather(form, later), form / "layout.toml")
        print_score("tally_2024, 101-200", score_results(out, form / "truth.csv", by_value=True))
        print(f"\nCensus cells centred in their true box: {sum(inside)} of {len(inside)}", end=" ")
        print(f"({percent(sum(inside) / len(inside))}; target 99.5%)")

    def _gather(self, form: Path, names: set[str]) -> Path:
        folder = self._scratch / form.name
        folder.mkdir()
        for name in names:
            (folder / name).write_bytes((form / "pages" / name).read_bytes())
        return folder

    def _read(self, archive: Path, *layouts: Path) -> Path:
        out = Path(tempfile.mkdtemp(dir=self._scratch))
        read_archive(
            archive,
            out,
            layouts=layouts,
            reader=self._reader,
            model=self._model,
            client=self._client,
        )
        return out


def centres_inside(out: Path, truth: list[dict[str, str]]) -> list[bool]:
    """A cell that was not placed at all counts as outside."""
    rows = pq.read_table(out / "readings").to_pylist()
    placed = {(row["source"], row["field"], row["row"]): row for row in rows}
    inside = []
    for true in truth:
        cell = placed.get((true["source"], true["field"], int(true["row"])))
        inside.append(
            cell is not None
            and all(
                0 <= cell[at] + cell[size] / 2 - float(true[at]) <= float(true[size])
                for at, size in (("x", "width"), ("y", "height"))
            )
        )
    return inside


def speed(data: Path, model: str | None) -> None:
    """From decoded images to readings, on one core, past start-up. Only written fields count."""
    from benchmarks.ppocr import PPOCR

    reader, baseline = build_reader(load_model("network", model)), PPOCR()
    use_one_thread()
    heading("set", "network, fields a second", "PP-OCR", "ratio", "PP-OCR exact")
    seconds = {"network": 0.0, "baseline": 0.0}
    for name in TARGETS:
        rows = iter_labelled(data / "strings" / f"{name}.parquet", "test")
        written = [row for row in rows if digits_of(row.label)]
        ours, theirs = (spread(written, count) for count in (_TIMED_FIELDS, _TIMED_BY_BASELINE))
        our_fields, their_fields = ([row.decode() for row in part] for part in (ours, theirs))
        reader.read(our_fields[:20])
        started = time.process_time()
        reader.read(our_fields)
        between = time.process_time()
        texts = baseline.read(their_fields)
        our_time = (between - started) / len(ours)
        their_time = (time.process_time() - between) / len(theirs)
        seconds["network"] += our_time
        seconds["baseline"] += their_time
        exact = sum(text == digits_of(row.label) for text, row in zip(texts, theirs, strict=True))
        rates = f"{1 / our_time:.0f}", f"{1 / their_time:.1f}", f"{their_time / our_time:.1f}"
        line(name, *rates, f"{percent(exact / len(theirs))} of {len(theirs)}")
    print(f"\nAll sets: {seconds['baseline'] / seconds['network']:.1f} times PP-OCR (target 15)")


def spread(rows: list, count: int) -> list:
    count = min(count, len(rows))
    return [rows[i * len(rows) // count] for i in range(count)]


def print_score(name: str, score: dict, target: str = "") -> None:
    exact = f"{percent(score['exact_share'])} ({score['exact']})"
    shares = (score[k] for k in ("accepted_share", "error_among_accepted", "blanks_called_blank"))
    line(name, str(score["written"]), exact, target, *map(percent, shares))


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def heading(*cells: str) -> None:
    print()
    line(*cells)
    print("|---" * len(cells) + "|")


def line(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
