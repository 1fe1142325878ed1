"""How a process that computes gives memory back: seldom."""

import ctypes
import gc
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_OBJECTS_BETWEEN_SWEEPS = 100_000


def keep_freed_memory() -> None:
    """glibc hands large blocks back at once, and Dask tells it to do so with small ones too. Each
    temporary array then faults its pages in anew, which costs as much as the arithmetic on it."""
    if platform.libc_ver()[0] == "glibc":
        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_MMAP_THRESHOLD, 32 << 20)
        set_option(_M_TRIM_THRESHOLD, 128 << 20)


def sweep_seldom() -> None:
    """Sweeping the million objects that numba imports would take some percent of the time."""
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
