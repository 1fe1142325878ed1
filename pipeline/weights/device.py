"""Where the networks that are being built will run: on the CPU, or on a GPU."""

import ctypes
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from tallyhand.pipeline.base import InputError

CPU = ["CPUExecutionProvider"]
_CUDA = "CUDAExecutionProvider"
_CUDA_DRIVERS = "libcuda.so.1", "nvcuda.dll"

providers: ContextVar[list] = ContextVar("providers", default=CPU)
"""As ONNX Runtime takes them."""


def visible_gpus() -> int:
    """Those that the CUDA driver shows to this process."""
    count = ctypes.c_int(0)
    for name in _CUDA_DRIVERS:
        with suppress(OSError):
            if (driver := ctypes.CDLL(name)).cuInit(0) == 0:
                driver.cuDeviceGetCount(ctypes.byref(count))
    return count.value


def providers_of(device: str) -> list:
    """For `cpu`, `cuda` or `cuda:N`; or an `InputError` that says why it cannot be used."""
    if device == "cpu":
        return CPU
    import onnxruntime

    if (index := int(device.partition(":")[2] or 0)) >= visible_gpus():
        cause = "has no such GPU"
    elif _CUDA not in onnxruntime.get_available_providers():
        cause = "needs onnxruntime-gpu in place of onnxruntime"
    else:
        return [(_CUDA, {"device_id": index})]
    raise InputError(f"--device {device}: {socket.gethostname()} {cause}; use --device cpu")


@contextmanager
def on_device(device: str) -> Iterator[None]:
    """Networks that are built within will run there."""
    token = providers.set(providers_of(device))
    try:
        yield
    finally:
        providers.reset(token)
