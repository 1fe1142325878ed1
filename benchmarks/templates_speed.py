"""Wall-clock time of the whole experiment. Needs two idle cores."""

import subprocess
import sys
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from tallyhand.jobs import evolve_templates
from tallyhand.pipeline.readers.templates import open_store

GENERATIONS = 120
_COMMAND = "from tallyhand.jobs.cli.app import main; main()"


def run(options: Namespace, scratch: Path) -> None:
    # With 10,421 training digits, this set is the size of the thesis's.
    table = options.data / "digits/swiss.parquet"
    generations = options.generations or GENERATIONS
    # To fill numba's cache, whose cost would fall on one run alone.
    evolve_templates(table, scratch / "warm.zarr", generations=1, workers=0, progress=False)

    print(f"| {generations} generations | seconds |\n|---|---|")
    seconds, stores = {}, {}
    for workers in (2, 1):
        out = scratch / f"{workers}.zarr"
        arguments = [table, "--out", out, "--generations", generations, "--workers", workers]
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", _COMMAND, "evolve", *map(str, arguments)], check=True)
        seconds[workers], stores[workers] = time.perf_counter() - start, open_store(str(out))
        print(f"| measured, {workers} worker(s) | {seconds[workers]:.0f} |", flush=True)
    same = np.array_equal(stores[1]["templates"][:], stores[2]["templates"][:])
    print(f"\ntwo workers against one: {seconds[1] / seconds[2]:.2f} times as fast")
    print(f"two bare matrix products against one, for comparison: {ceiling():.2f}")
    print(f"identical templates: {same}")
    print(f"the fitness levels off at generation: {levels_off(stores[2]['fitness'][:])}")


def ceiling() -> float:
    """Near 2 on two real cores, and near 1 where they are two threads of one core."""
    matrix = np.ones((600, 600), np.float32)

    def multiply(_: int) -> None:
        for _ in range(300):
            matrix @ matrix

    seconds = []
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        for threads in (1, 2):
            start = time.perf_counter()
            list(pool.map(multiply, range(threads)))
            seconds.append(time.perf_counter() - start)
    return 2 * seconds[0] / seconds[1]


def levels_off(fitness: np.ndarray) -> int | None:
    """The first generation at which the last ten gave under 2% of all the gain so far."""
    gain = fitness.sum(axis=0) - fitness[:, 0].sum()
    level = np.flatnonzero(gain[10:] - gain[:-10] <= 0.02 * gain[10:])
    return int(level[0]) + 10 if len(level) else None
