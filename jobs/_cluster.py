"""Where a job's tasks run: this process, a local cluster, or somebody's scheduler."""

import ctypes
import logging
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from tallyhand.pipeline._errors import InputError

_CONNECT_SECONDS = 15
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
# Dask's watching of itself, which on a small machine takes some percent of the cores.
_QUIET_CLUSTER = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


def check_cluster_choice(client: Client | None, workers: int | None, scheduler: str | None) -> None:
    if sum(choice is not None for choice in (client, workers, scheduler)) > 1:
        raise InputError("give one of workers, scheduler and client, not several")
    if workers is not None and workers < 0:
        raise InputError(f"workers must be 0 or more, not {workers}")


@contextmanager
def connect(
    client: Client | None = None, workers: int | None = None, scheduler: str | None = None
) -> Iterator[Client | None]:
    """A client, or None for `workers=0`. A caller's own client is left open."""
    check_cluster_choice(client, workers, scheduler)
    if client is not None or workers == 0:
        yield client
    elif scheduler is not None:
        try:
            remote = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {scheduler}: {error}") from error
        with remote:
            yield remote
    else:
        with (
            dask.config.set(_QUIET_CLUSTER),
            LocalCluster(
                n_workers=workers or CPU_COUNT,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                silence_logs=logging.ERROR,
            ) as cluster,
            Client(cluster, set_as_default=False) as local,
        ):
            yield local


def on_worker(task: Callable[..., Any], *arguments: Any) -> Any:
    """Every task on a cluster runs through this, so that a worker is tuned whenever it joins."""
    _tune_worker()
    return task(*arguments)


@cache
def _tune_worker() -> None:
    use_one_thread()
    # Dask tells glibc to hand freed memory back at once. Each temporary array then faults its
    # pages in anew, which costs as much as the arithmetic on it.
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
    cv2, torch = sys.modules.get("cv2"), sys.modules.get("torch")
    cv2_threads = cv2.getNumThreads() if cv2 else CPU_COUNT
    torch_threads = torch.get_num_threads() if torch else CPU_COUNT
    try:
        with threadpool_limits(1):
            yield
    finally:
        if "cv2" in sys.modules:
            sys.modules["cv2"].setNumThreads(cv2_threads)
        if "torch" in sys.modules:
            sys.modules["torch"].set_num_threads(torch_threads)
