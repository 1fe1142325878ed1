"""Readers by name.

Each is a package that offers `load_model(path)`, which checks a model in the client, and
`build_reader(model)`, which runs once in each worker.
"""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from tallyhand.pipeline.base import InputError

if TYPE_CHECKING:  # `--help` needs only the names
    from tallyhand.pipeline.base import Reader
    from tallyhand.pipeline.weights import Model

DEFAULT_READER = "combined"
ALPHABETS = ("digits", "letters")
LETTER_READERS = ("junction", "junction:rules")
DIGIT_READERS = ("multi-module", "primitives")
PAPER_READERS = (
    *("skeleton", "window", "contour", "split-merge", *LETTER_READERS, *DIGIT_READERS),
    *("skeleton:multi-module", "skeleton:prototypes", "skeleton:pairs", "window:multi-module"),
    *("skeleton+window", "contour:published", "split-merge:published"),
)
"""These share one model. After the colon stands which of a paper's own steps it keeps."""
_PACKAGES = {
    **{name: f"tallyhand.pipeline.readers.{name}" for name in ("combined", "network", "templates")},
    **dict.fromkeys(PAPER_READERS, "tallyhand.pipeline.readers.papers"),
}
READER_NAMES = tuple(_PACKAGES)
_WORDS = {"words": "tallyhand.pipeline.readers.recogniser"}
"""No choice of `--reader`: it reads the fields of words, beside any of the others."""


def check_alphabet(alphabet: str) -> str:
    """The name itself, or an `InputError`."""
    if alphabet not in ALPHABETS:
        raise InputError(f"there is no alphabet {alphabet!r}: choose {' or '.join(ALPHABETS)}")
    return alphabet


def load_model(
    reader: str | None, path: str | Path | None = None, alphabet: str = "digits"
) -> Model:
    """The model at `path`, or the reader's shipped one. With no reader, the one that suits."""
    reader = _usual_reader(path, alphabet) if reader is None else reader
    if reader not in _PACKAGES:
        raise InputError(f"there is no reader {reader!r}: choose from {', '.join(READER_NAMES)}")
    if check_alphabet(alphabet) == "letters" and reader not in LETTER_READERS:
        raise InputError(f"{reader} reads no letters: choose {' or '.join(LETTER_READERS)}")
    load = import_module(_PACKAGES[reader]).load_model
    return load(path, reader, alphabet) if reader in PAPER_READERS else load(path)


def build_reader(model: Model, device: str = "cpu") -> Reader:
    """Slow: once in each worker."""
    build = import_module((_PACKAGES | _WORDS)[model.reader]).build_reader
    from tallyhand.pipeline.weights import on_device

    with on_device(device):
        return build(model)


def _usual_reader(path: str | Path | None, alphabet: str) -> str:
    if alphabet == "letters":
        return LETTER_READERS[0]
    return DEFAULT_READER if path is None or Path(path, "network").is_dir() else "network"
