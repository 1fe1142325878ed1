"""Where a job's tasks run: this process, a local cluster, or somebody's scheduler.

Dask is imported late: a night with nothing new, and `--workers 0`, need none of it.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tallyhand.pipeline.base import InputError

from .machine import local_workers
from .roster import Patience

if TYPE_CHECKING:
    from distributed import Client, Future

    from .jobqueue import JobQueue

WAIT_FOR_WORKERS = 60.0
_WAIT_IN_A_QUEUE = 12 * 3600.0  # a night
_WAIT_OF_A_CALLER = 120.0  # for a worker that is restarted, or a pod
_CONNECT_SECONDS = 15
_LOCAL_CLUSTER = {
    # Dask's watching of itself takes some percent of a small machine's cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    # Our workers hold no results to spill, so one that paused for memory would pause for ever.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    "distributed.scheduler.allowed-failures": 1,
}


def check_cluster_choice(
    client: Client | None, workers: int | None, scheduler: str | None, jobqueue: str | None = None
) -> None:
    """Refuse a call that names more than one place to run."""
    if sum(choice is not None for choice in (client, workers, scheduler, jobqueue)) > 1:
        raise InputError("give one of workers, scheduler, jobqueue and client, not several")
    if workers is not None and workers < 0:
        raise InputError(f"workers must be 0 or more, not {workers}")


def patience_of(client: Client | None, batch: JobQueue | None, asked: float | None) -> Patience:
    """What was `asked` for, or else what suits the kind of cluster."""
    if asked is not None:
        return Patience(asked, asked)
    if client is None:
        return Patience(*[_WAIT_IN_A_QUEUE if batch else WAIT_FOR_WORKERS] * 2)
    # Only a cluster that adapts replaces the jobs whose walltime has ended.
    adapts = getattr(client.cluster, "_adaptive", None) is not None
    return Patience(_WAIT_IN_A_QUEUE, _WAIT_IN_A_QUEUE if adapts else _WAIT_OF_A_CALLER)


@contextmanager
def connect(
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    wait_for_workers: float | None = None,
    device: str = "cpu",
) -> Iterator[Client | None]:
    """A client, or None for `workers=0`. A caller's own client is left open."""
    check_cluster_choice(client, workers, scheduler)
    if client is not None:
        check_releases(client)
    if client is not None or workers == 0:
        yield client
    elif scheduler is not None:
        with _remote(_address(str(scheduler))) as remote:
            check_releases(remote)
            _await_worker(
                remote, WAIT_FOR_WORKERS if wait_for_workers is None else wait_for_workers
            )
            yield remote
    else:
        with _local(*local_workers(workers, device)) as local:
            yield local


def check_releases(client: Client) -> None:
    """Another release would fail to load our tasks or, worse, read differently."""

    def releases() -> dict[str, str]:  # nested, so that it travels whole and needs no Tallyhand
        import platform
        from importlib import metadata

        found = {"Python": ".".join(platform.python_version_tuple()[:2])}
        for name in ("tallyhand", "distributed"):
            found[name] = next((d.version for d in metadata.distributions(name=name)), "none")
        return found

    ours = releases()
    others = {"the scheduler": client.run_on_scheduler(releases)}
    others |= {f"the worker {at}": r for at, r in client.run(releases, on_error="ignore").items()}
    for who, theirs in others.items():
        for name in (name for name in ours if theirs[name] != ours[name]):
            raise InputError(
                f"version mismatch: {who} has {name} {theirs[name]}, and this machine has "
                f"{ours[name]}; install the same on both"
            )


def _address(scheduler: str) -> str:
    """Dask's own reading of a scheduler file waits for ever for it to appear."""
    path = Path(scheduler)
    if "://" in scheduler or not (path.is_file() or path.suffix == ".json" or "/" in scheduler):
        return scheduler
    try:
        return json.loads(path.read_bytes())["address"]
    except OSError as error:
        raise InputError(f"{path}: scheduler file: {error.strerror}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: not a Dask scheduler file: it holds no address") from error


def _remote(address: str) -> Client:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        hint = "; check --tls-ca-file, --tls-cert and --tls-key" * address.startswith("tls:")
        raise InputError(f"cannot reach the scheduler at {address}: {error}{hint}") from error


def _await_worker(client: Client, seconds: float) -> None:
    if client.nthreads():
        return
    logging.getLogger("tallyhand").info("The scheduler has no workers; waiting %.0f s", seconds)
    try:
        # A waiting task is what makes an adaptive cluster start a worker.
        client.submit(int, pure=False).result(timeout=seconds)
    except TimeoutError as error:
        raise InputError(
            f"the scheduler at {client.scheduler.address} has no workers after {seconds:.0f} s; "
            "start some, or raise --wait-for-workers"
        ) from error


@contextmanager
def _local(workers: int, bytes_each: int) -> Iterator[Client]:
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set(_LOCAL_CLUSTER),
        LocalCluster(
            n_workers=workers,
            memory_limit=bytes_each,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def held_by_workers(client: Client, shared: object) -> Future:
    """As the result of a task: scattered data would be lost with the worker that held it."""
    import dask

    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
        return client.submit(_same, shared, pure=False)


def _same(shared: object) -> object:
    return shared
