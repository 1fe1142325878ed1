"""The numba decorator of every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def jit(function: _Function) -> _Function:
    """Compile on first call, and keep the result on disk where some folder is writable."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(nogil=True)(function))


def cache_folder() -> str | None:
    """A folder beside those in which compiled kernels are kept, if any can be written."""
    return cast(Any, jit(cache_folder)).stats.cache_path
