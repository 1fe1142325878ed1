"""A package's front door: one list of names, each imported when it is first asked for."""

import ast
import sys
from collections import defaultdict
from typing import Any

import lazy_loader


def front_door(package: str) -> Any:
    """The `__getattr__`, `__dir__` and `__all__` of a package.

    It offers what its `__init__.py` imports under `if TYPE_CHECKING`, so people, type checkers
    and Python read the same list. Importing late keeps torch out of a reading, and pyarrow and
    numba out of `--help`.
    """
    loader: Any = sys.modules[package].__loader__
    offered: dict[str | None, list[str]] = defaultdict(list)
    for block in ast.parse(loader.get_source(package)).body:
        for line in block.body if isinstance(block, ast.If) else ():
            if isinstance(line, ast.ImportFrom):
                offered[line.module] += [name.name for name in line.names]
    return lazy_loader.attach(package, submod_attrs=offered)
