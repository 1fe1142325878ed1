"""All that decides a training's result, so that only the same training is resumed."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.weights import Model


def as_paths(named: str | Path | Sequence[str | Path]) -> list[Path]:
    """One path or several, as a list."""
    return [Path(path) for path in ([named] if isinstance(named, str | Path) else named)]


def labelled_paths(
    labelled: str | Path | Sequence[str | Path], examples: int, seed: int
) -> list[Path]:
    """The sets to learn from, once the call is known to make sense."""
    paths = as_paths(labelled)
    if not paths or examples < 1 or seed < 0:
        raise InputError("training needs labelled data, examples above 0 and a seed of 0 or more")
    return paths


def make_plan(paths: list[Path], start: Model | None, examples: int, seed: int) -> dict:
    """As it is stored in a checkpoint."""
    return {
        "data": [fingerprint(path) for path in paths],
        "start_from": start and start.id,
        "examples": examples,
        "seed": seed,
    }


def fingerprint(path: Path) -> str:
    """A set's name, and a digest of its `train` rows."""
    digest = hashlib.sha256()
    for row in iter_labelled(path, "train", words=True):
        digest.update(repr((row.id, row.label, row.group)).encode() + row.encoded)
    return f"{path.stem}:{digest.hexdigest()[:12]}"
