"""A recogniser on disk: `model.json` beside `weights.safetensors`."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, FiniteFloat

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers.network import (
    SETTINGS_FILE,
    WEIGHTS_FILE,
    Channels,
    Scanner,
    check_shapes,
    layer_shapes,
)
from tallyhand.pipeline.weights import (
    SHIPPED_MODELS,
    UNCALIBRATED,
    Model,
    Shape,
    Trust,
    parse_json,
    read_model_files,
)

from .alphabet import LABEL_COUNT
from .window import RECOGNISER_HEIGHT

FORMAT_VERSION = 1
MEMBER = "recogniser"
"""Its folder, within a combined model and among the shipped ones."""
WORD_READER = "words"


class Settings(BaseModel):
    """What `model.json` holds."""

    format_version: int = FORMAT_VERSION
    reader: Literal["recogniser"]
    channels: Channels
    line_layers: int = Field(ge=0, le=64)
    listed: dict[str, FiniteFloat] = Field(default_factory=dict)
    """The weights of the evidence for a word from a list. Empty where it was not calibrated."""
    free: dict[str, FiniteFloat] = Field(default_factory=dict)
    """The same for a free reading."""
    trust: Trust = UNCALIBRATED
    """For words. Numbers have that of the combined model."""
    training: dict = Field(default_factory=dict)

    @property
    def shapes(self) -> list[Shape]:
        """Of its layers: the small network's design, wider, longer, and on finer pixels."""
        return layer_shapes(self.channels, RECOGNISER_HEIGHT, self.line_layers)


def load_model(path: str | Path | None) -> Model:
    """From its own folder or a combined model's; the shipped one if there is no path."""
    folder = Path(path) if path is not None else SHIPPED_MODELS / MEMBER
    if (folder / MEMBER).is_dir():
        folder = folder / MEMBER
    files = read_model_files(folder, (SETTINGS_FILE, WEIGHTS_FILE), "a recogniser")
    try:
        settings = parse_settings(files[SETTINGS_FILE])
    except ValueError as error:
        raise InputError(f"{folder / SETTINGS_FILE}: not a recogniser: {error}") from error
    check_shapes(folder, files[WEIGHTS_FILE], settings.shapes, LABEL_COUNT)
    return Model(WORD_READER, files, settings.trust)


def word_model(model: Model) -> Model:
    """The one that reads words for any reader's model: its own, or else the shipped one."""
    if model.reader == WORD_READER:
        return model
    names = {name: f"{MEMBER}/{name}" for name in (SETTINGS_FILE, WEIGHTS_FILE)}
    if names[SETTINGS_FILE] not in model.files:
        return load_model(None)
    files = {name: model.files[path] for name, path in names.items()}
    return Model(WORD_READER, files, parse_settings(files[SETTINGS_FILE]).trust)


def parse_settings(data: bytes) -> Settings:
    """Raises ValueError with the cause."""
    return parse_json(Settings, data, FORMAT_VERSION)


def scanner_of(model: Model) -> Scanner:
    """Of a loaded recogniser."""
    return Scanner(model.files[WEIGHTS_FILE], parse_settings(model.files[SETTINGS_FILE]).shapes)
