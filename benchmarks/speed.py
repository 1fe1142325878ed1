"""What reading costs, each figure beside its baseline from the same run.

python -m benchmarks.speed [PART]... [--data ../shared/data] [--sheets 200]

`command` times `tallyhand read` from encoded files: a call on many copies of the input, less a call
on one, which leaves out start-up.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from PIL import Image

from benchmarks import scale
from benchmarks.report import heading, line, percent, spread
from tallyhand.jobs import read_archive
from tallyhand.jobs.cluster import connect, keep_freed_memory, sweep_seldom, use_one_thread
from tallyhand.jobs.demo.sheets import draw_archive
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.files import read_table
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.page import load_recipe, placing
from tallyhand.pipeline.page import reader as reader_module
from tallyhand.pipeline.placement import form
from tallyhand.pipeline.readers import WordReader
from tallyhand.pipeline.readers.combined import CombinedReader

_READERS = ("network", "combined")
_COPIES = 8
_ROUNDS = 3  # a shared machine's pace drifts, so each has its own baselines, and the median counts
_COMMAND = Path(sys.executable).with_name("tallyhand")


def main() -> None:
    measures = {each.__name__: each for each in (command, stages, start_up, workers, memory)}
    measures |= {"client": scale.client, "shards": scale.shards, "review": scale.review}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", default=measures, help=", ".join(measures))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--sheets", type=int, default=200)
    options = parser.parse_args()
    options.form = options.data.absolute() / "pages" / "us_census_1900"
    keep_freed_memory()
    sweep_seldom()
    for name in options.measures:
        with tempfile.TemporaryDirectory() as scratch:
            measures[name](options, Path(scratch))


def command(options: argparse.Namespace, scratch: Path) -> None:
    """In processor time, on the test sheet of 1900 and on the test cells of the census."""
    from benchmarks.ppocr import FASTEST, PPOCR

    table = options.data / "strings" / "census_cells.parquet"
    cells = [row.encoded for row in iter_labelled(table, "test") if digits_of(row.label)]
    baseline, sheet = PPOCR(FASTEST), _test_sheet(options)
    use_one_thread()
    baseline.read([*map(decode_image, cells[:12])])

    def rounds(inputs: list[Path], flags: list) -> list[float]:
        """Fields and seconds a copy, decodings, PP-OCR's fields a second, and ours over those."""
        found = []
        for _ in range(_ROUNDS):
            before = _baselines(baseline, cells, sheet)
            seconds, count = (each / _COPIES for each in _past_start_up(inputs, flags))
            theirs, unit = np.mean([before, _baselines(baseline, cells, sheet)], axis=0)
            found.append((count, seconds, seconds / unit, 1 / theirs, theirs * count / seconds))
        return np.median(found, axis=0).tolist()

    tables = [scratch / "once.parquet", scratch / "often.parquet"]
    for path, images in zip(tables, (cells, cells * (1 + _COPIES)), strict=True):
        pq.write_table(pa.table({"id": [*map(str, range(len(images)))], "image": images}), path)
    folders = [_copies([sheet], scratch / str(count), count) for count in (1, 1 + _COPIES)]
    _wall_seconds([_COMMAND, "read", sheet, "--layout", "us-1900", "--out", scratch / "compiled"])
    heading("written census cells, already cut", "a second", "PP-OCR's", "times PP-OCR")
    for reader in _READERS:
        count, seconds, _, theirs, ratio = rounds(tables, ["--reader", reader])
        line(f"`{reader}`", f"{count / seconds:.0f}", f"{theirs:.0f}", f"{ratio:.1f}")
    heading("a sheet", "cells", "seconds", "decodings", "cells a second, times PP-OCR")
    for title, (reader, layout, fields) in _ways(options).items():
        flags = ["--reader", reader, "--layout", layout, *(["--fields", *fields] if fields else [])]
        count, seconds, decodings, _, ratio = rounds(folders, flags)
        line(title, f"{count:.0f}", f"{seconds:.2f}", f"{decodings:.1f}", f"{ratio:.1f}")


def stages(options: argparse.Namespace, _: Path) -> None:
    """Processor time by stage, in decodings."""
    sheet = _test_sheet(options)
    timed = {
        "level": (placing, "levelled"),
        "find features": (form, "find_features"),
        "snap to rules": (form.Form, "_snap"),
        "cut": (placing, "cut_cells"),
        "read numbers": (CombinedReader, "read"),
        "read words": (WordReader, "read"),
        "decide": (reader_module, "decide_page"),
    }
    heading("a sheet", *timed, "decode and match")
    for title, (name, layout, fields) in _ways(options).items():
        if name != "combined":
            continue
        reader = reader_module.PageReader(load_recipe(name, None, [layout], 0.01, fields=fields))
        use_one_thread()

        def read(times: int, reader: reader_module.PageReader = reader) -> None:
            for _ in range(times):
                reader.read(reader.cut(decode_image(sheet.read_bytes())))

        read(1)
        spent = Counter[str]()
        for stage, (owner, function) in timed.items():
            metered = _metered(getattr(owner, function), spent, stage)
            mock.patch.object(owner, function, metered).start()
        whole, unit = _cpu_seconds(read, 3), 3 * _decoding(sheet)
        mock.patch.stopall()
        line(
            title, *(f"{s / unit:.1f}" for s in (*(spent[s] for s in timed), whole - spent.total()))
        )


def start_up(options: argparse.Namespace, scratch: Path) -> None:
    layout = options.form / "layout.toml"
    one_sheet = [_COMMAND, "read", _test_sheet(options), "--layout", layout, "--workers", "0"]
    uncompiled = ["env", f"NUMBA_CACHE_DIR={scratch / 'kernels'}"]
    heading("from a cold process", "seconds, at best")
    for title, calls in {
        "one sheet": [[*one_sheet, "--out", scratch / str(n)] for n in range(3)],
        "the first after installing": [[*uncompiled, *one_sheet, "--out", scratch / "first"]],
        "`--help`": [[_COMMAND, "--help"]] * 3,
        "`status`": [[_COMMAND, "status", scratch / "0"]] * 3,
    }.items():
        line(title, f"{min(map(_wall_seconds, calls)):.2f}")


def workers(options: argparse.Namespace, scratch: Path) -> None:
    """Through the command. Then the time of workers that is not the pages'."""
    sheets, layout = sorted((options.form / "pages").iterdir()), options.form / "layout.toml"
    scans = _copies(sheets, scratch / "scans", options.sheets)
    few = _copies(sheets, scratch / "few", 4)

    def seconds(archive: Path, count: str) -> float:
        flags = "--layout", layout, "--workers", count, "--out", scratch / (archive.name + count)
        return _wall_seconds([_COMMAND, "read", archive, *flags])

    (one, start_of_one), (two, start_of_two) = ((seconds(scans, n), seconds(few, n)) for n in "12")
    with connect(workers=1) as client:
        read_archive(few, scratch / "warm", layouts=layout, client=client)
        some, started = _copies(sheets, scratch / "some", options.sheets // 4), time.monotonic()
        read_archive(some, scratch / "timed", layouts=layout, client=client)
        whole = time.monotonic() - started
        peaks = [max(client.run(scale.peak_megabytes).values())]
        read_archive(options.form / "pages", scratch / "rows", layouts="us", client=client)
        peaks.append(max(client.run(scale.peak_megabytes).values()))
    own = pq.read_table(scratch / "timed" / "pages")["seconds"].to_numpy().sum()
    heading(
        f"two workers over one, {options.sheets} sheets",
        "past start-up",
        "Dask and the store",
        "worker's peak",
        "with whole rows",
    )
    gains = one / two, (one - start_of_one) / (two - start_of_two)
    line(
        *(f"{gain:.2f}" for gain in gains),
        percent(1 - own / whole),
        *(f"{peak:.0f} MB" for peak in peaks),
    )


def memory(_: argparse.Namespace, scratch: Path) -> None:
    """On the demo's small sheets, or it would take hours."""
    draw_archive(scratch, sheets=10)
    heading("sheets through one worker", "its peak, MB", "its size at the end")
    with connect(workers=1) as client:
        for count in (500, 5000):
            scans = _copies(sorted((scratch / "pages").iterdir()), scratch / "scans", count)
            read_archive(scans, scratch / "out", layouts=scratch / "layout.toml", client=client)
            size = max(client.run(lambda: psutil.Process().memory_info().rss).values()) / 1e6
            line(
                f"{count:,}", f"{max(client.run(scale.peak_megabytes).values()):.0f}", f"{size:.0f}"
            )


def _test_sheet(options: argparse.Namespace) -> Path:
    rows = read_table(options.form / "truth.csv", ["split"])
    return options.form / "pages" / next(r["source"] for _, r in rows if r["split"] == "test")


def _ways(options: argparse.Namespace) -> dict[str, tuple]:
    """Each with its reader, layout and fields."""
    five = options.form / "layout.toml"
    return {
        "five columns of numbers": ("combined", five, []),
        "the same, by `network`": ("network", five, []),
        "all its numbers": ("combined", "us-1900", ["numbers"]),
        "whole rows": ("combined", "us-1900", []),
    }


def _decoding(scan: Path) -> float:
    """The processor seconds that Pillow takes for it."""
    return statistics.median(_cpu_seconds(lambda: Image.open(scan).load()) for _ in range(21))


def _baselines(baseline: object, cells: list[bytes], sheet: Path) -> tuple[float, float]:
    """PP-OCR's seconds for a cell, and Pillow's for the sheet."""
    some = spread(cells, 60)
    theirs = _cpu_seconds(lambda: baseline.read([*map(decode_image, some)])) / len(some)
    return theirs, _decoding(sheet)


def _past_start_up(inputs: list[Path], flags: list) -> tuple[float, int]:
    """How many more processor seconds the second input takes, and how many more fields it has."""
    found = []
    for archive in inputs:
        with tempfile.TemporaryDirectory() as out:
            before = sum(os.times()[2:4])
            _wall_seconds([_COMMAND, "read", archive, *flags, "--workers", "0", "--out", out])
            found.append((sum(os.times()[2:4]) - before, pq.read_table(f"{out}/readings").num_rows))
    return found[1][0] - found[0][0], found[1][1] - found[0][1]


def _copies(files: list[Path], folder: Path, count: int) -> Path:
    folder.mkdir(exist_ok=True)
    for number in range(len(os.listdir(folder)), count):  # noqa: PTH208
        (folder / f"{number:05}.jpg").symlink_to(files[number % len(files)])
    return folder


def _metered(function: Callable, spent: Counter, stage: str) -> Callable:
    def call(*arguments: object, **options: object) -> object:
        started = time.process_time()
        result = function(*arguments, **options)
        spent[stage] += time.process_time() - started
        return result

    return call


def _cpu_seconds(function: Callable, *arguments: object) -> float:
    _metered(function, spent := Counter(), "")(*arguments)
    return spent[""]


def _wall_seconds(call: list) -> float:
    started = time.monotonic()
    subprocess.run(call, check=True, capture_output=True)
    return time.monotonic() - started


if __name__ == "__main__":
    main()
