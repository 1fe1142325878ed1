"""Parts of `benchmarks.speed` for archives too large to read here: the workers only pretend."""

import argparse
import json
import math
import multiprocessing
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from distributed import Client, LocalCluster
from PIL import Image

from benchmarks.report import heading, line
from tallyhand.jobs import read_archive
from tallyhand.jobs.read import run, schedule, shard
from tallyhand.jobs.results import TABLES, ResultFolder, stage
from tallyhand.jobs.results.parts import read_part, with_column
from tallyhand.jobs.review import review_app
from tallyhand.pipeline.base import FieldResult, FieldStatus, PageResult, PageStatus
from tallyhand.pipeline.page import CutPage

_SHEET_SECONDS = 1.0
_PAGES = 10_000_000


def client(_: argparse.Namespace, scratch: Path) -> None:
    heading("pages", "first night, client's CPU s", "its peak, MB", "nothing new, s", "peak, MB")
    for count in (100_000, 1_000_000):
        scans, out = _files(scratch / "scans", count), scratch / str(count)
        with _pretending(threads=256, fields=0) as cluster:
            _, cpu, peak = _in_new_process(scans, out, cluster.scheduler.address)
        wall, _, idle_peak = _in_new_process(scans, out, "no cluster is needed")
        line(f"{count:,}", f"{cpu:.0f}", f"{peak:.0f}", f"{wall:.1f}", f"{idle_peak:.0f}")


def shards(_: argparse.Namespace, scratch: Path) -> None:
    """What a shard costs the two processes that do not scale, and what follows for many cores."""
    with _pretending(threads=16, fields=0) as cluster:
        spent = []
        for count in (1600, 17_600):
            scans, out, started = (
                _files(scratch / "scans", count),
                scratch / str(count),
                time.process_time(),
            )
            cpu = _in_new_process(scans, out, cluster.scheduler.address)[1]
            spent.append((cpu, time.process_time() - started))
    in_client, in_scheduler = np.diff(spent, axis=0)[0] / 1000
    with _pretending(threads=2, fields=250) as cluster:
        _in_new_process(_files(scratch / "few", 320), scratch / "full", cluster.scheduler.address)
    size = sum(path.stat().st_size for path in (scratch / "full").rglob("*.parquet")) / 320
    heading("CPU ms a shard of 16: client and store", "scheduler", "bytes a sheet")
    line(f"{1000 * in_client:.1f}", f"{1000 * in_scheduler:.1f}", f"{size:,.0f}")
    heading(
        "cores", "sheets a shard", "hours", "files before merging", "load of client or scheduler"
    )
    for cores in (100, 1000):
        steps = min(math.ceil(cores / schedule.WORKERS_A_STEP), schedule.MOST_STEPS)
        for sheets in (run.SHEETS_A_SHARD, run.SHEETS_A_SHARD * steps):
            load = cores / (sheets * _SHEET_SECONDS) * max(in_client, in_scheduler)
            hours = _PAGES * _SHEET_SECONDS / cores / 3600 * max(load, 1)
            line(
                str(cores), str(sheets), f"{hours:.1f}", f"{2 * _PAGES // sheets:,}", f"{load:.0%}"
            )


def review(options: argparse.Namespace, scratch: Path) -> None:
    """One real sheet's rows, under 40,000 names. The page asks for all this ahead of the keys."""
    sheet, count = min((options.form / "pages").iterdir()), 40_000
    (scans := scratch / "scans").mkdir()
    (scans / "first.jpg").symlink_to(sheet)
    read_archive(scans, scratch / "out", layouts=options.form / "layout.toml", workers=0)
    folder = ResultFolder(scratch / "out")
    own = {table: read_part(folder, table, folder.parts()[0]) for table in TABLES}
    for at in range(0, count, 500):
        names, tables = np.char.mod("%06d.jpg", np.arange(at, at + 500)), {}
        for table, rows in own.items():
            many = rows.take(np.tile(np.arange(len(rows)), len(names)))
            tables[table] = with_column(many, "source", pa.array(names.repeat(len(rows))))
        stage(folder, part := f"part-000001-many-{at:08}", tables)
        folder.publish(part)
    started = time.monotonic()
    browser, seconds = review_app(scratch / "out").test_client(), {}
    opening = time.monotonic() - started

    def timed(step: str, path: str, **asked: object) -> bytes:
        started = time.monotonic()
        answer = browser.open(path, **asked)
        seconds.setdefault(step, []).append(time.monotonic() - started)
        assert answer.status_code == 200, answer.text
        return answer.data

    for number in np.random.default_rng(0).integers(0, count - 9, 20):
        after = {"source": f"{number:06}.jpg", "page": 1}
        fields = json.loads(timed("a batch of fields", "/api/queue", query_string=after))["fields"]
        (scans / fields[0]["source"]).symlink_to(sheet)
        for step, field in (("a new sheet's first crop", fields[0]), ("the next crop", fields[1])):
            place = {key: field[key] for key in ("source", "page", "x", "y", "width", "height")}
            timed(step, "/picture", query_string=place | {"kind": "crop"})
        change = {"field": fields[0], "status": "blank", "text": ""}
        timed("saving", "/api/correct", method="POST", json={"changes": [change]})
    heading(f"{count * len(own['readings']):,} readings", "median ms", "slowest")
    for step, taken in seconds.items():
        line(step, f"{1000 * np.median(taken):.0f}", f"{1000 * max(taken):.0f}")
    line("opening the folder", f"{1000 * opening:.0f}", "")


def peak_megabytes() -> float:
    status = Path("/proc/self/status")  # getrusage would count the parent's peak too
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _files(folder: Path, count: int) -> Path:
    for reel in (folder / f"reel_{number:04}" for number in range(count // 160)):
        if not reel.exists():
            reel.mkdir(parents=True)
            Image.new("L", (8, 8)).save(first := reel / "sheet_000.png")
            for number in range(1, 160):
                (reel / f"sheet_{number:03}.png").hardlink_to(first)
    return folder


@contextmanager
def _pretending(threads: int, fields: int) -> Iterator[Client]:
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=threads // 2, **where) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        connected.run(_pretend, fields)
        yield connected


def _pretend(fields: int) -> None:
    def cut(job: object, item: object, *_: object) -> list[tuple]:
        numbers = np.random.default_rng().integers(0, 3000, (fields, 4)).tolist() if fields else []
        found = (
            FieldResult("age", row, (x, y, 50, 50), str(n % 99), c / 3000, FieldStatus.REVIEW, ())
            for row, (x, y, n, c) in enumerate(numbers)
        )
        page = CutPage(PageResult(PageStatus.READ, fields=tuple(found)))
        return [shard._Cut(replace(item, digest=f"{hash(item.source):032x}"), 1, [page])]

    shard._page_reader, shard._cut_pages = lambda job: None, cut
    shard._read = lambda job, pages, reader: [
        shard.DonePage(i, n, [p.result]) for i, n, (p,) in pages
    ]


def _in_new_process(scans: Path, out: Path, scheduler: str) -> tuple[float, ...]:
    """Wall seconds, CPU seconds and peak megabytes, start-up included."""
    started = time.monotonic()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cpu, peak = pool.submit(_read, scans, out, scheduler).result()
    return time.monotonic() - started, cpu, peak


def _read(scans: Path, out: Path, scheduler: str) -> tuple[float, float]:
    run.FIELDS_A_SHARD = run.SHEETS_A_SHARD
    read_archive(scans, out, scheduler=scheduler)
    return time.process_time(), peak_megabytes()
