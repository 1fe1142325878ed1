"""The one way to reach files, local or at an fsspec URL."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fsspec
from fsspec.implementations.local import LocalFileSystem

from tallyhand.pipeline.base import InputError, without_secrets


def locate(place: str | Path) -> tuple[fsspec.AbstractFileSystem, str]:
    """The file system and the absolute path within it. A local name is never a pattern."""
    name = os.fspath(place)
    if "://" not in name:
        return LocalFileSystem(), Path(name).expanduser().absolute().as_posix()
    try:
        system, path = fsspec.core.url_to_fs(name)
    except Exception as error:  # a missing driver, or one that connects at once
        protocol, cause = name.partition("://")[0], without_secrets(str(error))
        raise InputError(f"cannot open {protocol}:// addresses: {cause}") from None
    return system, path.rstrip("/")


def is_local(system: fsspec.AbstractFileSystem) -> bool:
    return isinstance(system, LocalFileSystem)


def address_of(place: str | Path) -> str:
    """A URL, or an absolute path, since workers have their own working directory."""
    system, path = locate(place)
    return path if is_local(system) else os.fspath(place).rstrip("/")


def shown(place: str | Path) -> str:
    """For messages and records."""
    name = os.fspath(place)
    return without_secrets(name) if "://" in name else name


@contextmanager
def storage_errors(system: fsspec.AbstractFileSystem) -> Iterator[None]:
    """Each driver has errors of its own, which may quote a signed address."""
    try:
        yield
    except Exception as error:
        if is_local(system):
            raise
        if isinstance(error, FileNotFoundError):
            raise FileNotFoundError(without_secrets(f"not found: {error}")) from None
        raise OSError(without_secrets(str(error) or type(error).__name__)) from None


def write_whole(system: fsspec.AbstractFileSystem, path: str, data: bytes) -> None:
    """Afterwards, even after a kill, the file is as it was or holds all of `data`."""
    if is_local(system):
        with drafted(Path(path)) as draft:
            draft.write_bytes(data)
    else:
        with storage_errors(system):
            system.pipe_file(path, data)  # an object appears whole or not at all


@contextmanager
def drafted(target: Path) -> Iterator[Path]:
    """A file to write, which takes the place of `target` once it is whole and on the disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    # Parquet readers pass over names that start with a dot, and globs over this ending.
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        _flush(draft, os.O_RDWR)
        draft.replace(target)
        if os.name == "posix":
            _flush(target.parent, os.O_RDONLY)
    except OSError as error:
        error.filename = str(target) if error.errno else None
        raise
    finally:
        draft.unlink(missing_ok=True)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
