"""Opening a template store, and telling one from anything else."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tallyhand.pipeline.base import InputError, check_version

if TYPE_CHECKING:
    import zarr

FORMAT = "tallyhand-templates"
VERSION = 1
"""Covers the arrays, and also the normalisation and similarity that templates are made for."""


def open_store(location: str, mode: Literal["r", "r+"] = "r") -> "zarr.Group":
    """The store's group. Raises `InputError` for anything but a store of a known version."""
    import zarr  # slow to import, and the shipped templates need no store

    with store_errors(location):
        try:
            group = zarr.open_group(location, mode="r", use_consolidated=False)
        except (FileNotFoundError, NotADirectoryError, zarr.errors.BaseZarrError) as error:
            raise InputError(f"{location}: found no Tallyhand template store there") from error
        check_format(location, group.attrs.asdict())
        if mode == "r":
            return group
        return zarr.open_group(location, mode=mode, use_consolidated=False)


def check_format(location: str, header: dict[str, Any]) -> None:
    """Raises `InputError` unless these are the attributes of a store of a known version."""
    if header.get("format") != FORMAT or not isinstance(header.get("version"), int):
        raise InputError(f"{location}: not a Tallyhand template store")
    check_version(location, header["version"], VERSION)


@contextmanager
def store_errors(location: str | Path) -> Iterator[None]:
    """Turns whatever goes wrong into an `InputError` that names the store."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each file system and codec has errors of its own
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{location}: cannot use the template store: {cause}") from error
