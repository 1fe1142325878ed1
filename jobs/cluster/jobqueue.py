"""Workers as the jobs of a batch system, through dask-jobqueue."""

from __future__ import annotations

import logging
import math
import re
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tallyhand.pipeline.base import InputError

from .machine import BYTES_A_WORKER

if TYPE_CHECKING:
    from distributed import Client

_CLUSTERS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}
# What most sites start at once.
_USUAL: dict[str, Any] = {"cores": 8, "walltime": "01:00:00", "max_jobs": 4}
_SECONDS_BETWEEN_LOOKS = 2
_SECONDS_TO_RESTART = 30  # a job that has been without workers for longer has ended
_SECONDS_UNNEEDED = 60  # before a job is handed back, or a refused one is submitted again
# Seconds between retiring and the walltime, if a tenth of that is not within these. A worker's
# life counts from its own start, which on a busy node came 40 s after its job's.
_LEAST_MARGIN, _MOST_MARGIN = 120, 600

_log = logging.getLogger("tallyhand")


class JobQueue:
    """A batch system, and the options of dask-jobqueue's cluster for it, with `max_jobs`."""

    def __init__(self, kind: str, options: Mapping | None = None) -> None:
        """Raises InputError for whatever can be known to be wrong without submitting a job."""
        if kind not in _CLUSTERS:
            raise InputError(f"there is no jobqueue {kind!r}: choose {', '.join(_CLUSTERS)}")
        try:
            import dask_jobqueue
        except ImportError as error:
            advice = "in Tallyhand's folder, run: pip install '.[jobqueue]'"
            raise InputError(f"--jobqueue needs dask-jobqueue; {advice}") from error
        self._kind, self._make = kind, getattr(dask_jobqueue, _CLUSTERS[kind])
        given = {name.replace("-", "_"): value for name, value in (options or {}).items()}
        self._options: dict[str, Any] = {**_USUAL}
        if kind == "lsf":
            self._options["walltime"] = "01:00"
        self._options |= given
        for name in ("cores", "max_jobs"):
            if type(self._options[name]) is not int or self._options[name] < 1:
                raise InputError(f"jobqueue-options: {name} must be a whole number above 0")
        self._max_jobs = self._options.pop("max_jobs")
        self._cores = self._options["cores"]
        self._seconds = _walltime_seconds(str(self._options["walltime"]), kind)
        self.threads = self._max_jobs * self._cores
        """How many there are once every job runs."""

    def cluster_options(self) -> dict[str, Any]:
        """One thread a worker, each of which retires before its job's walltime ends."""
        margin = min(max(self._seconds / 10, _LEAST_MARGIN), _MOST_MARGIN, self._seconds / 2)
        retiring = ["--lifetime", f"{self._seconds - margin:.0f}s"]
        retiring += ["--lifetime-stagger", f"{margin / 4:.0f}s"]
        options: dict[str, Any] = {
            "processes": self._cores,
            "memory": f"{math.ceil(1.3 * BYTES_A_WORKER / 1e9) * self._cores}GB",
            # The scheduler must listen on a network that others share, and it runs what it is sent.
            "security": True,
            "shared_temp_directory": str(Path.home()),
            **self._options,
        }
        options["security"] = options["security"] or None
        options["walltime"] = str(options["walltime"])
        private = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        options["worker_extra_args"] = [*retiring, *private, *options.get("worker_extra_args", ())]
        options["scheduler_options"] = {
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
            **options.get("scheduler_options", {}),
        }
        return options

    @contextmanager
    def client(self) -> Iterator[Client]:
        """With as many jobs as the work needs. They are cancelled at the end."""
        import dask
        from distributed import Client

        with ExitStack() as stack:
            stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "99d"}))
            try:
                cluster = stack.enter_context(self._make(**self.cluster_options()))
                client = stack.enter_context(Client(cluster, set_as_default=False))
                (jobs := _Jobs(cluster, client, self._max_jobs, self._cores)).submit()
            except (ValueError, TypeError, RuntimeError, OSError, ImportError) as error:
                raise InputError(f"--jobqueue {self._kind}: {_gist(error)}") from error
            (keeper := threading.Thread(target=jobs.keep, daemon=True)).start()
            stack.callback(keeper.join)
            stack.callback(jobs.over.set)
            yield client


class _Jobs:
    """Dask's own `adapt` neither replaces a job of several workers nor counts by such jobs."""

    def __init__(self, cluster: Any, client: Client, most: int, cores: int) -> None:
        self._cluster, self._client, self._most, self._cores = cluster, client, most, cores
        self._last_seen: dict[str, float] = {}
        self._all_needed = self._not_before = time.monotonic()
        self.over = threading.Event()

    def submit(self) -> None:
        self._cluster.worker_spec.update(new := self._cluster.new_worker_spec())
        try:
            self._cancel([])  # which has the cluster catch up with its specification
        except Exception:
            for name in new:
                self._cluster.worker_spec.pop(name)
                if job := self._cluster.workers.pop(name, None):
                    job.status = type(job.status).failed
            raise

    def keep(self) -> None:
        while not self.over.wait(_SECONDS_BETWEEN_LOOKS):
            try:
                self._adapt(time.monotonic())
            except Exception as error:  # a full queue must not end the jobs that run
                _log.warning("The batch system refused: %s", _gist(error))
                self._not_before = time.monotonic() + _SECONDS_UNNEEDED

    def _adapt(self, now: float) -> None:
        tasks, busy = self._demand()
        jobs = [*self._cluster.worker_spec]
        workers = {j: [w for w in busy if f"{w}-".startswith(f"{j}-")] for j in jobs}
        self._last_seen |= {job: now for job in jobs if workers[job]}
        ended = [job for job in jobs if now > self._last_seen.get(job, now) + _SECONDS_TO_RESTART]
        wanted = min(math.ceil(tasks / self._cores), self._most)
        if wanted >= len(jobs):
            self._all_needed = now
        elif now > self._all_needed + _SECONDS_UNNEEDED:
            idle = [job for job in reversed(jobs) if not any(busy[w] for w in workers[job])]
            ended += idle[: len(jobs) - max(wanted, 1)]
        if ended:
            self._cancel(ended)
        while len(self._cluster.worker_spec) < wanted and now >= self._not_before:
            self.submit()

    def _cancel(self, jobs: list[str]) -> None:
        self._cluster.sync(self._cluster.scale_down, jobs)
        for job in jobs:  # Dask gives the next job the same name
            self._last_seen.pop(job, None)

    def _demand(self) -> tuple[int, dict[str, bool]]:
        """How many tasks are unfinished, and whether each worker has any."""

        def look(dask_scheduler: Any) -> tuple:
            states = (task.state for task in dask_scheduler.tasks.values())
            return (
                sum(state not in ("memory", "erred", "released") for state in states),
                {str(w.name): bool(w.processing) for w in dask_scheduler.workers.values()},
            )

        return self._client.run_on_scheduler(look)


def _walltime_seconds(text: str, kind: str) -> int:
    """Each system reads `10:00` in its own way."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text)):
        raise InputError(f"jobqueue-options: walltime: {text!r} is no time such as '06:00:00'")
    numbers = [int(number) for number in match[2].split(":")]
    if match[1] or (kind == "lsf" and len(numbers) == 2):
        numbers = [*numbers, 0, 0][:3]
    elif len(numbers) == 1 and kind in ("slurm", "lsf"):
        numbers.append(0)
    seconds = sum(number * 60**place for place, number in enumerate(reversed(numbers)))
    if (seconds := seconds + 86_400 * int(match[1] or 0)) < 60:
        raise InputError(f"jobqueue-options: walltime: {text!r} is under a minute")
    return seconds


def _gist(error: Exception) -> str:
    """Of a failed command, only what it said."""
    return " ".join(str(error).rpartition("stderr:")[2].partition("job_kwargs=")[0].split())
