"""The one way to reach files, local or at an fsspec URL."""

import os
import uuid
from pathlib import Path

import fsspec
from fsspec.implementations.local import LocalFileSystem

from tallyhand.pipeline._errors import InputError


def locate(place: str | Path) -> tuple[fsspec.AbstractFileSystem, str]:
    """The file system and the absolute path within it. A local name is never a pattern."""
    name = os.fspath(place)
    if "://" not in name:
        return LocalFileSystem(), Path(name).expanduser().absolute().as_posix()
    try:
        system, path = fsspec.core.url_to_fs(name)
    except (ImportError, ValueError) as error:
        raise InputError(f"cannot open {name.partition('://')[0]}:// addresses: {error}") from error
    return system, path.rstrip("/")


def write_whole(system: fsspec.AbstractFileSystem, path: str, data: bytes) -> None:
    """Afterwards, even after a kill, the file is as it was or holds all of `data`."""
    if not isinstance(system, LocalFileSystem):
        system.pipe_file(path, data)  # an object appears whole or not at all
        return
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # Parquet readers pass over names that start with a dot, and globs over this ending.
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
