"""`kill -9` at random moments. Reading again must give exactly an unbroken run's rows.

python -m benchmarks.faults [--trials 100] [--seed 0]

Each trial is a second night: some files are new, some changed and some gone, so that parts are
published, rewritten and merged.
"""

import argparse
import asyncio
import logging
import multiprocessing
import shutil
import sys
import tempfile
import time
from collections import Counter
from multiprocessing.synchronize import Event
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from distributed import Scheduler, Worker
from PIL import Image

from benchmarks.report import heading, line
from tallyhand.jobs import read_archive
from tallyhand.jobs.read import run
from tallyhand.jobs.train.synthesis import Hand

VICTIMS = ("client", "client, while merging", "worker", "scheduler")
_PRELOADED = [
    *("distributed", "tallyhand.jobs.read.options", "tallyhand.jobs.train.synthesis.pen"),
    "tallyhand.pipeline.readers.network.reader",
]
_OPTIONS = {"reader": "network", "prune": True}
_FILES = 90
_PATIENCE = 120

processes = multiprocessing.get_context("forkserver")


class Cluster:
    def __init__(self, file: Path) -> None:
        self.file = file
        file.unlink(missing_ok=True)
        self.scheduler = _started(_serve, Scheduler, file)
        while not (file.exists() and file.read_text().endswith("}")):
            time.sleep(0.02)
        self.workers = [_started(_serve, Worker, file) for _ in range(2)]

    def kill(self) -> None:
        for process in (self.scheduler, *self.workers):
            process.kill()
            process.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    processes.set_forkserver_preload(_PRELOADED)
    with tempfile.TemporaryDirectory() as scratch:
        counts = _trials(Path(scratch), options.trials, np.random.default_rng(options.seed))
    heading("killed", "trials", "in mid-run", "equal to an unbroken run")
    for victim in VICTIMS:
        line(victim, *(str(counts[victim, kind]) for kind in ("trials", "mid-run", "equal")))
    sys.exit(any(counts[v, "equal"] != counts[v, "trials"] for v in VICTIMS))


def _trials(home: Path, count: int, rng: np.random.Generator) -> Counter:
    scans, out, counts = home / "scans", home / "out", Counter()
    _write(scans, range(_FILES // 3), rng)
    read_archive(scans, home / "first night", workers=0, **_OPTIONS)
    (scans / "0.png").unlink()
    _write(scans, range(_FILES // 4, _FILES), rng)
    read_archive(scans, home / "unbroken", workers=0, **_OPTIONS)
    cluster, seconds = Cluster(home / "scheduler.json"), {}

    def start(fresh: bool) -> tuple:
        if fresh:
            shutil.rmtree(out, ignore_errors=True)
            shutil.copytree(home / "first night", out)
        merging = processes.Event()
        return _started(_read, scans, out, cluster.file, merging), merging

    try:
        for _ in range(2):  # the second, with warm workers, sets the span of the kills
            (client, merging), started = start(fresh=True), time.monotonic()
            merging.wait(_PATIENCE)
            merged = time.monotonic()
            client.join()
            seconds = {False: time.monotonic() - started, True: time.monotonic() - merged}
        for victim in (VICTIMS[trial % len(VICTIMS)] for trial in range(count)):
            client, merging = start(fresh=True)
            if late := victim.endswith("merging"):
                merging.wait(_PATIENCE)
            time.sleep(rng.uniform(0, 0.8 * seconds[late]))
            was_running = client.is_alive()
            {"worker": cluster.workers[0], "scheduler": cluster.scheduler}.get(
                victim, client
            ).kill()
            client.join(_PATIENCE)
            hung = client.is_alive()
            client.kill()
            if victim == "scheduler":
                cluster.kill()
                cluster = Cluster(cluster.file)
            elif victim == "worker":
                cluster.workers = [cluster.workers[1], _started(_serve, Worker, cluster.file)]
            (again := start(fresh=False))[0].join(_PATIENCE)
            equal = not hung and again[0].exitcode == 0 and _rows(out) == _rows(home / "unbroken")
            counts.update({(victim, "trials"): 1, (victim, "mid-run"): was_running + 0})
            counts[victim, "equal"] += equal
    finally:
        cluster.kill()
    return counts


def _started(task: object, *arguments: object) -> multiprocessing.Process:
    (process := processes.Process(target=task, args=arguments)).start()
    return process


def _serve(kind: type, file: Path) -> None:
    async def run() -> None:
        own = {"nthreads": 1} if kind is Worker else {"port": 0}
        where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
        async with kind(scheduler_file=str(file), **where, **own) as server:
            await server.finished()

    logging.disable()
    asyncio.run(run())


def _read(scans: Path, out: Path, scheduler: Path, merging: Event) -> None:
    logging.disable()
    plan = run.settle
    run.FIELDS_A_SHARD = 4
    run.settle = lambda *given, **named: merging.set() or plan(*given, **named)
    try:
        read_archive(scans, out, scheduler=str(scheduler), **_OPTIONS)
    except (OSError, ValueError):  # what the command reports in a line
        sys.exit(1)


def _write(scans: Path, numbers: range, rng: np.random.Generator) -> None:
    scans.mkdir(exist_ok=True)
    for number in numbers:
        texts = map(str, rng.integers(0, 999, 5 if number % 20 == 9 else 1))
        first, *rest = (
            Image.fromarray(255 - np.pad(Hand.random(rng).write(t, rng), 9)) for t in texts
        )
        first.save(scans / f"{number}.png", "TIFF", save_all=True, append_images=rest)


def _rows(out: Path) -> list[list[dict]]:
    varying = {"readings": ["run"], "pages": ["run", "seconds"]}
    tables = (pq.read_table(out / name).drop_columns(columns) for name, columns in varying.items())
    return [t.sort_by([("source", "ascending"), ("page", "ascending")]).to_pylist() for t in tables]


if __name__ == "__main__":
    main()
