"""How many workers this machine can hold, and which errors are the machine's."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

BYTES_A_WORKER = 1_500_000_000  # the readers, and a large sheet as it is placed
_BYTES_OF_THE_CLIENT = 500_000_000
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# As ONNX Runtime, torch, OpenCV, Arrow and CUDA put it.
_EXHAUSTED = re.compile(
    r"out of memory|(can.?t|cannot|failed to|unable to) allocate|insufficient memory|bad_alloc"
    r"|CUDA error|CU(BLAS|DNN)_STATUS",
    re.IGNORECASE,
)


def is_exhaustion(error: BaseException) -> bool:
    """Whether memory or a GPU gave out, which says nothing of the page in hand."""
    return isinstance(error, MemoryError) or bool(_EXHAUSTED.search(str(error)))


def local_workers(asked: int | None, device: str = "cpu") -> tuple[int, int]:
    """How many to start, and the bytes that each may use."""
    from dask.system import CPU_COUNT

    memory = usable_memory()
    fitting = max((memory - _BYTES_OF_THE_CLIENT) // BYTES_A_WORKER, 1)
    cores = min(CPU_COUNT, _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE") or CPU_COUNT)
    if device != "cpu":
        cores = min(cores, gpu_count() if device == "cuda" else 1)
    log, size = logging.getLogger("tallyhand"), f"{memory / 1e9:.1f} GB of memory"
    if asked and asked > max(memory // BYTES_A_WORKER, 1):
        log.warning("%s is little for %d workers; leave out --workers if they die", size, asked)
    elif not asked and fitting < cores:
        log.info("%s has room for %d of %d workers", size, fitting, cores)
    count = asked or min(cores, fitting)
    return count, memory // count


def usable_memory() -> int:
    """Bytes: the least of the machine's, `ulimit -m`, the control groups' and the SLURM job's."""
    from distributed.system import memory_limit

    cores = _slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK") or 1
    of_job = (_slurm("MEM_PER_NODE") or _slurm("MEM_PER_CPU") * cores) << 20
    return min(filter(None, [memory_limit(), of_job, *_cgroup_limits()]))


def gpu_count() -> int:
    """Those that this process may use, and at least one."""
    from tallyhand.pipeline.weights import visible_gpus

    return max(visible_gpus(), 1)


def _slurm(name: str) -> int:
    value = os.environ.get(f"SLURM_{name}", "")
    return int(value) if value.isdigit() else 0


def _cgroup_limits() -> Iterator[int]:
    """Dask looks only at the root, but SLURM and systemd set their limits further down."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = Path(group.lstrip("/"))
            files = ("memory.limit_in_bytes",) if controllers else ("memory.max", "memory.high")
            for file in (
                _CGROUPS / controllers / g / f for g in (own, *own.parents) for f in files
            ):
                with suppress(OSError, ValueError):  # no such file, or "max"
                    yield int(file.read_text())
