"""What reading costs, each figure beside its baseline from the same run.

python -m benchmarks.speed [PART]... [--data ../shared/data] [--sheets 200]
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import psutil
import pyarrow.parquet as pq
from PIL import Image

from benchmarks import scale
from benchmarks.outcomes import REAL_STRINGS
from benchmarks.report import heading, line, percent, spread
from tallyhand.jobs import read_archive
from tallyhand.jobs.cluster import connect, use_one_thread
from tallyhand.jobs.cluster.worker import keep_freed_memory
from tallyhand.jobs.demo.sheets import draw_archive
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import digits_of
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.page import load_recipe, placing
from tallyhand.pipeline.page import reader as reader_module
from tallyhand.pipeline.placement import form
from tallyhand.pipeline.readers import build_reader, load_model

_READERS = ("network", "combined")
_TIMED = 400
_COMMAND = Path(sys.executable).with_name("tallyhand")


def main() -> None:
    measures = {each.__name__: each for each in (fields, sheet, start_up, workers, memory)}
    measures |= {"client": scale.client, "shards": scale.shards, "review": scale.review}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measures", nargs="*", default=measures, help=", ".join(measures))
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--sheets", type=int, default=200)
    options = parser.parse_args()
    options.form = options.data.absolute() / "pages" / "us_census_1900"
    keep_freed_memory()
    for name in options.measures:
        with tempfile.TemporaryDirectory() as scratch:
            measures[name](options, Path(scratch))


def fields(options: argparse.Namespace, _: Path) -> None:
    """Written fields a CPU second, from decoded images to readings."""
    from benchmarks.ppocr import PPOCR

    readers = {name: build_reader(load_model(name)) for name in _READERS} | {"PP-OCR": PPOCR()}
    use_one_thread()
    heading("set", "PP-OCR, fields a second", *(f"`{name}`, times that" for name in _READERS))
    for name in REAL_STRINGS:
        rows = iter_labelled(options.data / "strings" / f"{name}.parquet", "test")
        images = [row.decode() for row in spread([r for r in rows if digits_of(r.label)], _TIMED)]
        each = {}
        for title, reader in readers.items():
            timed = images[::4] if title == "PP-OCR" else images
            reader.read(timed[:60])
            each[title] = _cpu_seconds(reader.read, timed) / len(timed)
        ratios = (f"{each['PP-OCR'] / each[title]:.1f}" for title in _READERS)
        line(f"`{name}`", f"{1 / each['PP-OCR']:.0f}", *ratios)


def sheet(options: argparse.Namespace, _: Path) -> None:
    """CPU time by stage, in decodings of the same JPEG by Pillow."""
    files = [path.read_bytes() for path in sorted((options.form / "pages").iterdir())]
    stages = {
        "level": (placing, "levelled"),
        "find features": (form, "find_features"),
        "snap to rules": (form.Form, "_snap"),
        "cut": (placing, "cut_cells"),
        "decide": (reader_module, "decide_page"),
    }
    heading("reader", "in all", *stages, "clean and read", "decode and match", "seconds a sheet")
    for name in _READERS:
        recipe = load_recipe(name, None, [options.form / "layout.toml"], 0.01)
        reader, spent = reader_module.PageReader(recipe), Counter()
        use_one_thread()

        def read(reader: reader_module.PageReader = reader) -> None:
            for data in files:
                reader.read(reader.cut(decode_image(data)))

        reader.read(reader.cut(decode_image(files[0])))
        timed = stages | {"read": (type(build_reader(recipe.model())), "read")}
        for stage, (owner, function) in timed.items():
            mock.patch.object(
                owner, function, _metered(getattr(owner, function), spent, stage)
            ).start()
        whole = _cpu_seconds(read)
        mock.patch.stopall()
        unit = _cpu_seconds(lambda: [Image.open(io.BytesIO(d)).load() for d in files * 5]) / 5
        shares = whole, *(spent[stage] for stage in timed), whole - spent.total()
        line(f"`{name}`", *(f"{s / unit:.1f}" for s in shares), f"{whole / len(files):.2f}")


def start_up(options: argparse.Namespace, scratch: Path) -> None:
    page, layout = min((options.form / "pages").iterdir()), options.form / "layout.toml"
    one_sheet = ["read", page, "--layout", layout, "--workers", "0", "--out"]
    heading("from a cold process", "seconds, the best of three")
    for title, calls in {
        "one sheet": [[_COMMAND, *one_sheet, scratch / str(n)] for n in range(3)],
        "`--help`": [[_COMMAND, "--help"]] * 3,
        "`status`": [[_COMMAND, "status", scratch / "0"]] * 3,
        "Python importing torch": [[sys.executable, "-c", "import torch"]] * 3,
    }.items():
        line(title, f"{min(map(_wall_seconds, calls)):.2f}")


def workers(options: argparse.Namespace, scratch: Path) -> None:
    """Through the command, start-up included. Then the time of workers that is not the pages'."""
    scans, layout = (
        _copies(options.form / "pages", scratch / "scans", options.sheets),
        options.form / "layout.toml",
    )
    call = [_COMMAND, "read", scans, "--layout", layout, "--workers"]
    one, two = (_wall_seconds([*call, n, "--out", scratch / n]) for n in "12")
    with connect(workers=1) as client:
        few = _copies(options.form / "pages", scratch / "few", 3)
        read_archive(few, scratch / "warm", layouts=layout, client=client)
        some, started = _copies(few, scratch / "some", options.sheets // 4), time.monotonic()
        read_archive(some, scratch / "timed", layouts=layout, client=client)
        whole = time.monotonic() - started
        peak = max(client.run(scale.peak_megabytes).values())
    own = pq.read_table(scratch / "timed" / "pages")["seconds"].to_numpy().sum()
    heading(f"two workers over one, {options.sheets} sheets", "Dask and the store", "worker's peak")
    line(f"{one / two:.2f}", percent(1 - own / whole), f"{peak:.0f} MB")


def memory(_: argparse.Namespace, scratch: Path) -> None:
    """On the demo's small sheets, or it would take hours."""
    draw_archive(scratch, sheets=10)
    heading("sheets through one worker", "its peak, MB", "its size at the end")
    with connect(workers=1) as client:
        for count in (500, 5000):
            scans = _copies(scratch / "pages", scratch / "scans", count)
            read_archive(scans, scratch / "out", layouts=scratch / "layout.toml", client=client)
            size = max(client.run(lambda: psutil.Process().memory_info().rss).values()) / 1e6
            line(
                f"{count:,}", f"{max(client.run(scale.peak_megabytes).values()):.0f}", f"{size:.0f}"
            )


def _copies(originals: Path, folder: Path, count: int) -> Path:
    folder.mkdir(exist_ok=True)
    files = sorted(originals.iterdir())
    for number in range(len(os.listdir(folder)), count):  # noqa: PTH208
        (folder / f"{number:05}.jpg").symlink_to(files[number % len(files)])
    return folder


def _metered(function: Callable, spent: Counter, stage: str) -> Callable:
    def call(*arguments: object) -> object:
        started = time.process_time()
        result = function(*arguments)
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
