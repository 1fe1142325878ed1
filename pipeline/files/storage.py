"""The one way to reach files, local or at an fsspec URL."""

import ftplib
import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import fsspec
from fsspec.implementations.local import LocalFileSystem

from tallyhand.pipeline.base import InputError, without_secrets


def locate(
    place: str | Path, options: Mapping | None = None
) -> tuple[fsspec.AbstractFileSystem, str]:
    """The file system and the absolute path within it. A local name is never a pattern.

    `options` are for fsspec's driver, such as `anon` for a public bucket.
    """
    name = os.fspath(place)
    if "://" not in name:
        return LocalFileSystem(), Path(name).expanduser().absolute().as_posix()
    try:
        system, path = fsspec.core.url_to_fs(name, **(options or {}))
    except Exception as error:  # a missing driver, or one that connects at once
        protocol, cause = name.partition("://")[0], without_secrets(str(error))
        raise InputError(f"cannot open {protocol}:// addresses: {cause}") from None
    is_signed = path.startswith("http") and "?" in path  # a signature may end in a slash
    return system, path if is_signed else path.rstrip("/")


def is_local(system: fsspec.AbstractFileSystem) -> bool:
    """Whether it is a disk that this machine has mounted."""
    return isinstance(system, LocalFileSystem)


def address_of(place: str | Path) -> str:
    """A URL, or an absolute path, since workers have their own working directory."""
    name = os.fspath(place)
    if "://" not in name or name.startswith(("file://", "local://")):
        return locate(name)[1]
    return name if "?" in name else name.rstrip("/")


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
        raise _plain_error(error) from None


def _plain_error(error: BaseException) -> OSError:
    cause = error.__cause__
    status = getattr(cause or error, "status", None)  # of an HTTP answer
    # The drivers for FTP and HTTP call a file missing when the server is only busy or away.
    is_away = isinstance(cause, ftplib.error_temp | OSError | EOFError) or status not in (None, 404)
    if isinstance(error, FileNotFoundError):
        if isinstance(cause, FileNotFoundError) or not (cause and is_away):
            return FileNotFoundError(without_secrets(f"not found: {error}"))
        error = cause
    is_refused = isinstance(error, PermissionError | ftplib.error_perm) or status in (401, 403)
    said = without_secrets(str(error) or type(error).__name__)
    if type(error).__name__ == "NoCredentialsError":
        return PermissionError(f"{said}; a public bucket is read with --anonymous")
    return PermissionError(said) if is_refused else OSError(said)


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
