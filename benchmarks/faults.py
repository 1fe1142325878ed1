"""Kills and faults at random moments. Reading again must give exactly an unbroken run's rows.

python -m benchmarks.faults [--trials 100] [--seed 0]

Each trial is a second night with `--learn` and `--segments`: some files are new, some changed and
some gone, so that parts are published, rewritten and merged. In every other round of the faults,
the first night had neither option, so that the second learns and reads everything again.
"""

import argparse
import asyncio
import errno
import logging
import multiprocessing
import os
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
from distributed.core import Status
from PIL import Image

from benchmarks.report import heading, line
from tallyhand.jobs import read_archive
from tallyhand.jobs.archive import Opener
from tallyhand.jobs.cluster import roster
from tallyhand.jobs.read import agenda, run, shard
from tallyhand.jobs.results import merging
from tallyhand.jobs.train.synthesis import Hand
from tallyhand.pipeline.images import Scan

KILLS = ("client", "client, while merging", "worker", "scheduler")
AILMENTS = ("worker paused", "worker without scans", "worker without results", "worker's memory")
"""Each befalls one of the two workers, and lasts until the run has ended."""
VICTIMS = (*KILLS, *AILMENTS, "time limit")
_PRELOADED = [
    *("distributed", "tallyhand.jobs.read.options", "tallyhand.jobs.train.synthesis.pen"),
    "tallyhand.pipeline.readers.network.reader",
]
_OPTIONS = {"reader": "network", "prune": True, "learn": True, "segments": True}
_FILES = 90
_PATIENCE = 600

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
    heading("fault", "trials", "in mid-run", "equal to an unbroken run")
    for victim in VICTIMS:
        line(victim, *(str(counts[victim, kind]) for kind in ("trials", "mid-run", "equal")))
    sys.exit(any(counts[v, "equal"] != counts[v, "trials"] for v in VICTIMS))


def _trials(home: Path, count: int, rng: np.random.Generator) -> Counter:
    starts = _first_nights(home, 1 + (count > len(VICTIMS)), rng)
    cluster, counts = Cluster(home / "scheduler.json"), Counter()
    try:
        _timed(home, starts[0], cluster)  # which warms the workers
        spans = [_timed(home, start, cluster) for start in starts]
        for trial in range(count):
            victim, kind = VICTIMS[trial % len(VICTIMS)], trial // len(VICTIMS) % len(starts)
            wait = rng.uniform(0, 0.8 * spans[kind][victim.endswith("merging")])
            was_running, ended_well = _broken_run(home, starts[kind], cluster, victim, wait)
            if victim == "scheduler":
                cluster.kill()
                cluster = Cluster(cluster.file)
            elif victim == "worker":
                cluster.workers = [cluster.workers[1], _started(_serve, Worker, cluster.file)]
            (again := _night(home, None, cluster))[0].join(_PATIENCE)
            is_equal = _rows(home / "out") == _rows(starts[kind].with_suffix(".unbroken"))
            counts.update({(victim, "trials"): 1, (victim, "mid-run"): was_running + 0})
            counts[victim, "equal"] += ended_well and again[0].exitcode == 0 and is_equal
    finally:
        cluster.kill()
    return counts


def _first_nights(home: Path, kinds: int, rng: np.random.Generator) -> list[Path]:
    """Beside each, what an unbroken second night makes of it."""
    scans, starts = home / "scans", [home / "learnt", home / "plain"][:kinds]
    _write(scans, range(_FILES // 2), rng)
    for start, options in zip(starts, (_OPTIONS, {"reader": "network"}), strict=False):
        read_archive(scans, start, workers=0, **options)
    (scans / "0.png").unlink()
    _write(scans, range(_FILES // 3, _FILES), rng)
    for start in starts:
        unbroken = shutil.copytree(start, start.with_suffix(".unbroken"))
        read_archive(scans, unbroken, workers=0, **_OPTIONS)
    return starts


def _night(home: Path, start: Path | None, cluster: Cluster, limit: float | None = None) -> tuple:
    """The client's process, and an event that it sets when it has read all."""
    if start:
        shutil.rmtree(home / "out", ignore_errors=True)
        shutil.copytree(start, home / "out")
    settling = processes.Event()
    return _started(_read, home, cluster.file, settling, limit), settling


def _timed(home: Path, start: Path, cluster: Cluster) -> tuple[float, float]:
    """The seconds of a whole night, and of its last merging."""
    (client, settling), started = _night(home, start, cluster), time.monotonic()
    settling.wait(_PATIENCE)
    settled = time.monotonic()
    client.join()
    return time.monotonic() - started, time.monotonic() - settled


def _broken_run(
    home: Path, start: Path, cluster: Cluster, victim: str, wait: float
) -> tuple[bool, bool]:
    """Whether the fault came in mid-run, and whether the run then ended by itself."""
    client, settling = _night(home, start, cluster, wait if victim == "time limit" else None)
    if victim.endswith("merging"):
        settling.wait(_PATIENCE)
    time.sleep(wait)
    was_running, ailment = client.is_alive(), home / f"ailment-{cluster.workers[0].pid}"
    if victim in KILLS:
        {"worker": cluster.workers[0], "scheduler": cluster.scheduler}.get(victim, client).kill()
    elif victim in AILMENTS:
        ailment.write_text(victim)
    client.join(_PATIENCE)
    has_ended = not client.is_alive()
    client.kill()
    ailment.unlink(missing_ok=True)
    return was_running, has_ended


def _started(task: object, *arguments: object) -> multiprocessing.Process:
    (process := processes.Process(target=task, args=arguments)).start()
    return process


def _serve(kind: type, file: Path) -> None:
    def has(ailment: str) -> bool:
        try:
            return file.with_name(f"ailment-{os.getpid()}").read_text() == ailment
        except FileNotFoundError:
            return False

    def break_during(ailment: str, owner: object, name: str, error: Exception) -> None:
        def call(*arguments: object) -> object:
            if has(ailment):
                raise error
            return real(*arguments)

        real = getattr(owner, name)
        setattr(owner, name, call)

    async def serve() -> None:
        own = {"nthreads": 1, "memory_limit": 0} if kind is Worker else {"port": 0}
        where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
        async with kind(scheduler_file=str(file), **where, **own) as server:
            while server.status in (Status.running, Status.paused):
                if has("worker paused") != (server.status == Status.paused):
                    server.status = (
                        Status.running if server.status == Status.paused else Status.paused
                    )
                await asyncio.sleep(0.05)

    stale = OSError(errno.ESTALE, "Stale file handle")
    break_during("worker without scans", Opener, "open", stale)
    break_during("worker without results", shard, "stage", stale)
    break_during("worker's memory", Scan, "page", MemoryError())
    logging.disable()
    asyncio.run(serve())


def _read(home: Path, scheduler: Path, settling: Event, limit: float | None) -> None:
    logging.disable()
    settle = run.settle
    run.settle = lambda *given: settling.set() or settle(*given)
    # Small shards, early merges and short waits, so that a few seconds hold all of a night's steps.
    run.FIELDS_A_SHARD, merging.PARTS_A_MERGE, roster._LONGEST_PAUSE = 4, 6, 8
    agenda.WAITS = tuple(wait / 10 for wait in agenda.WAITS)
    try:
        where = {"scheduler": str(scheduler), "time_limit": limit}
        read_archive(home / "scans", home / "out", **where, **_OPTIONS)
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
    varying = {"readings": ["run"], "pages": ["run", "seconds"], "segments": []}
    tables = (pq.read_table(out / name).drop_columns(columns) for name, columns in varying.items())
    return [t.sort_by([("source", "ascending"), ("page", "ascending")]).to_pylist() for t in tables]


if __name__ == "__main__":
    main()
