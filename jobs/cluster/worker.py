"""Making a process fit to compute in: one thread for each library, and a watchdog."""

import faulthandler
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from .machine import gpu_count
from .memory import keep_freed_memory, sweep_seldom

_SHORT_OF_MEMORY = 0.7  # of a worker's limit: Dask ends it at 0.95, and the note takes a moment
_SECONDS_BETWEEN_WEIGHINGS = 0.02

_watching = threading.Lock()
_deadlines: dict[int, float] = {}


def on_worker(task: Callable[..., Any], *arguments: Any) -> Any:
    """Every task on a cluster runs through this, so that a worker is tuned whenever it joins."""
    _tune_worker()
    return task(*arguments)


@cache
def _tune_worker() -> None:
    use_one_thread()
    keep_freed_memory()
    if _is_only_a_worker():
        sweep_seldom()


@contextmanager
def watchdog(seconds: float | None) -> Iterator[None]:
    """End this process after so long. Nothing gentler stops a decoder that loops in C.

    A process that is more than a worker, such as a notebook's, is never ended.
    """
    if seconds is None or not _is_only_a_worker():
        yield
        return
    _watch(time.monotonic() + seconds)
    try:
        yield
    finally:
        _watch(None)


def _is_only_a_worker() -> bool:
    if (worker := _own_worker()) is None:
        return False
    from distributed import Scheduler

    # A worker that a nanny started has a process of its own.
    hosts_more = any(scheduler.status.name == "running" for scheduler in Scheduler._instances)
    return bool(worker.nanny) or not (hosts_more or worker.address.startswith("inproc:"))


def _own_worker() -> Any:
    with suppress(KeyError, ValueError):
        return sys.modules["distributed"].get_worker()
    return None


def worker_address() -> str:
    """Of the worker that runs this task; empty outside a cluster."""
    return worker.address if (worker := _own_worker()) else ""


def own_device(device: str) -> str:
    """For `cuda`, one of the machine's GPUs, by the number that ends this worker's name."""
    if device != "cuda" or (worker := _own_worker()) is None:
        return device
    return f"cuda:{int(re.findall(r'[0-9]+', f'0 {worker.name}')[-1]) % gpu_count()}"


@contextmanager
def when_memory_runs_short(note: Callable[[], None]) -> Iterator[None]:
    """Call `note` if this worker nears its limit. Once it is dead, nothing else tells why."""
    limit = (worker := _own_worker()) and worker.memory_manager.memory_limit
    over, process = threading.Event(), psutil.Process()

    def weigh() -> None:
        while limit and not over.wait(_SECONDS_BETWEEN_WEIGHINGS):
            if process.memory_info().rss > _SHORT_OF_MEMORY * limit:
                with suppress(OSError):
                    note()
                return

    (weighing := threading.Thread(target=weigh, daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        weighing.join()


def _watch(deadline: float | None) -> None:
    """A process has one such timer, which its threads share."""
    with _watching:
        if deadline is None:
            del _deadlines[threading.get_ident()]
        else:
            _deadlines[threading.get_ident()] = deadline
        faulthandler.cancel_dump_traceback_later()
        if _deadlines:
            left = max(min(_deadlines.values()) - time.monotonic(), 0.001)
            faulthandler.dump_traceback_later(left, exit=True, file=2)


def use_one_thread() -> None:
    """Cap the numeric libraries loaded so far, or each takes every core in every worker."""
    threadpool_limits(1)
    if "cv2" in sys.modules:
        sys.modules["cv2"].setNumThreads(1)
    if "torch" in sys.modules:
        sys.modules["torch"].set_num_threads(1)


@contextmanager
def threads_restored() -> Iterator[None]:
    """Undo `use_one_thread` afterwards, for work done in a caller's own process."""
    cv2, torch, cores = sys.modules.get("cv2"), sys.modules.get("torch"), os.cpu_count() or 1
    cv2_threads = cv2.getNumThreads() if cv2 else cores
    torch_threads = torch.get_num_threads() if torch else cores
    try:
        with threadpool_limits(1):
            yield
    finally:
        if "cv2" in sys.modules:
            sys.modules["cv2"].setNumThreads(cv2_threads)
        if "torch" in sys.modules:
            sys.modules["torch"].set_num_threads(torch_threads)
