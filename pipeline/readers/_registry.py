"""Readers by name.

Each is a folder with `_files.load_model(path)`, which checks a model in the client without
importing torch, and `_reader.build_reader(model)`, which runs once in each worker.
"""

from importlib import import_module
from pathlib import Path

from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers._base import Model, Reader

DEFAULT_READER = "network"
_PACKAGES = {
    "network": "tallyhand.pipeline.readers.network",
    "templates": "tallyhand.pipeline.readers.templates",
}
READER_NAMES = tuple(_PACKAGES)


def load_model(reader: str, path: str | Path | None = None) -> Model:
    """The model at `path`, or the reader's shipped one."""
    if reader not in _PACKAGES:
        raise InputError(f"there is no reader {reader!r}: choose from {', '.join(READER_NAMES)}")
    return import_module(f"{_PACKAGES[reader]}._files").load_model(path)


def build_reader(model: Model) -> Reader:
    return import_module(f"{_PACKAGES[model.reader]}._reader").build_reader(model)
