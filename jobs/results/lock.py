"""One run at a time in a result folder. A dead run's hold ends by itself."""

import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import psutil

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import is_local

from .folder import ResultFolder

LEASE_SECONDS = 120
_RENEWALS_A_LEASE = 8
_HOLDER = ".holder.json"
_LEASES = "_leases"


@contextmanager
def hold(folder: ResultFolder) -> Iterator[Callable[[], None]]:
    """Gives a call to make before each change, which raises OSError if the hold was lost."""
    holder = {
        "host": socket.gethostname(),
        "process": os.getpid(),
        "processes": _process_table(),
        "since": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    with (_locked if is_local(folder.system) else _leased)(folder, holder) as check:
        yield check


@contextmanager
def _locked(folder: ResultFolder, holder: dict) -> Iterator[Callable[[], None]]:
    """The system frees the lock of a killed run."""
    from filelock import FileLock, Timeout

    try:
        lock = FileLock(folder.path(".lock")).acquire(blocking=False)
    except Timeout as error:
        other = {}
        with suppress(OSError, ValueError):
            other = folder.read_json(_HOLDER)
        raise _refusal(folder, other) from error
    except OSError as error:
        raise InputError(f"{folder.place}: cannot write: {error.strerror}") from error
    with lock:
        folder.write_json(holder, _HOLDER)
        yield lambda: None


@contextmanager
def _leased(folder: ResultFolder, holder: dict) -> Iterator[Callable[[], None]]:
    """Object stores have no locks. Each run writes its lease first and looks for others after,
    so of two that start together at least one sees the other."""
    name, over, renewed = f"{uuid.uuid4().hex}.json", threading.Event(), [time.time()]

    def check() -> None:
        if time.time() > renewed[0] + LEASE_SECONDS / 2:
            raise OSError(f"{folder.place}: the run's lease lapsed, and another may hold it now")

    def renew() -> None:
        check()
        folder.write_json(holder | {"renewed": (now := time.time())}, _LEASES, name)
        renewed[0] = now

    def keep_renewing() -> None:
        while not over.wait(LEASE_SECONDS / _RENEWALS_A_LEASE):
            with suppress(OSError):
                renew()

    renew()
    (renewing := threading.Thread(target=keep_renewing, daemon=True)).start()
    try:
        for other in set(folder.names(_LEASES)) - {name}:
            with suppress(FileNotFoundError):
                if _is_alive(lease := folder.read_json(_LEASES, other)):
                    raise _refusal(folder, lease)
                folder.delete(_LEASES, [other])
        yield check
    finally:
        over.set()
        renewing.join()
        with suppress(OSError):
            folder.delete(_LEASES, [name])


def _is_alive(lease: dict) -> bool:
    if lease["processes"] == _process_table() and not psutil.pid_exists(lease["process"]):
        return False
    return time.time() < lease["renewed"] + LEASE_SECONDS


def _process_table() -> str:
    """Equal only where a process number means the same process: containers may share a name."""
    space = os.path.realpath("/proc/self/ns/pid").rpartition("/")[2]
    return f"{socket.gethostname()} {space} {round(psutil.boot_time())}"


def _refusal(folder: ResultFolder, holder: dict) -> InputError:
    process, host, since = (holder.get(key, "?") for key in ("process", "host", "since"))
    return InputError(
        f"{folder.place}: another run is writing here (process {process} on {host}, since {since})"
    )
