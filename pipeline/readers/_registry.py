"""Readers by name.

Each lives in a folder with `_files.load_model(path)`, which checks a model in the client without
importing torch, and `_reader.build_reader(model)`, which runs once in each worker.
"""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers._base import Model, Reader

DEFAULT_READER = "network"
PART_READERS = (
    *("skeleton", "window", "multi-module"),
    *("skeleton:multi-module", "skeleton:prototypes", "skeleton:pairs", "window:multi-module"),
)
"""These share one model. After the colon stands what takes the piece network's place."""
_PACKAGES = {
    "network": "tallyhand.pipeline.readers.network",
    "templates": "tallyhand.pipeline.readers.templates",
    **dict.fromkeys(PART_READERS, "tallyhand.pipeline.readers.parts"),
}
READER_NAMES = tuple(_PACKAGES)


def load_model(reader: str, path: str | Path | None = None) -> Model:
    """The model at `path`, or the reader's shipped one."""
    if reader not in _PACKAGES:
        raise InputError(f"there is no reader {reader!r}: choose from {', '.join(READER_NAMES)}")
    return replace(import_module(f"{_PACKAGES[reader]}._files").load_model(path), reader=reader)


def build_reader(model: Model) -> Reader:
    return import_module(f"{_PACKAGES[model.reader]}._reader").build_reader(model)
