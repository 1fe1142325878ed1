"""Making a process fit to compute in: one thread for each library, a calm allocator, a watchdog."""

import ctypes
import faulthandler
import os
import platform
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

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


@contextmanager
def watchdog(seconds: float | None) -> Iterator[None]:
    """End this process after so long. Nothing gentler stops a decoder that loops in C."""
    if seconds is None:
        yield
        return
    _watch(time.monotonic() + seconds)
    try:
        yield
    finally:
        _watch(None)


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


def keep_freed_memory() -> None:
    """glibc hands large blocks back at once, and Dask tells it to do so with small ones too. Each
    temporary array then faults its pages in anew, which costs as much as the arithmetic on it."""
    if platform.libc_ver()[0] == "glibc":
        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 128 << 20)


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
