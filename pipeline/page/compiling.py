"""Compiling the kernels that a recipe needs, ahead of the workers that would each do it."""

import hashlib
import logging
import platform
import sys
from contextlib import suppress
from pathlib import Path

import cv2
import numba
import numpy as np

from tallyhand import kernels
from tallyhand.kernels.base import Gray, cache_folder
from tallyhand.kernels.ink import chain_of_rules
from tallyhand.pipeline.layout import Expected

from .placing import Placer
from .recipe import Recipe
from .tasks import Readers


def compile_kernels(recipe: Recipe) -> None:
    """By reading a drawn field in each way that the recipe does. It is done once, and said."""
    if (folder := cache_folder()) is None:
        return
    if (done := Path(folder, f"compiled-{_digest(recipe)}")).exists():
        return
    logging.getLogger("tallyhand").info("Compiling for this machine; later runs need not")
    field, readers = _touching_digits(), Readers(recipe, "cpu")
    Placer([]).cut(field)
    chain_of_rules(np.ones(9), np.zeros(9), np.array([3.0]))
    wanted = [layout.expected[name] for layout in recipe.layouts for name in recipe.wanted(layout)]
    tasks = map(readers.task_of, wanted or [Expected()])
    for task in {(t.alphabet, t.kind, t.words is None): t for t in tasks}.values():
        readers.read(task, [field])
    with suppress(OSError):
        done.touch()


def _digest(recipe: Recipe) -> str:
    """Of what decides which kernels are needed, and whether those on disk still serve."""
    changed = max(path.stat().st_mtime for path in Path(kernels.__file__).parent.rglob("*.py"))
    readers = sorted(model.reader for model in recipe.models.values())
    terms = readers, changed, numba.__version__, sys.version, platform.machine()
    return hashlib.sha256(repr(terms).encode()).hexdigest()[:12]


def _touching_digits() -> Gray:
    field = np.full((48, 96), 255, np.uint8)
    for left in (18, 36, 54):
        cv2.putText(field, "8", (left, 36), cv2.FONT_HERSHEY_SIMPLEX, 1.1, 0, 2)
    return field
