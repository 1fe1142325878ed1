"""A network model on disk: `model.json` beside `weights.safetensors`."""

from pathlib import Path
from typing import Annotated

import safetensors
from pydantic import BaseModel, Field

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.fields import VIEW_HEIGHT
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
from .scanner import Scanner, layer_shapes

FORMAT_VERSION = 1
SETTINGS_FILE = "model.json"
WEIGHTS_FILE = "weights.safetensors"

_LINE_LAYERS = 3

_Width = Annotated[int, Field(ge=1, le=2048)]
Channels = tuple[_Width, _Width, _Width, _Width]


class Settings(BaseModel):
    """What `model.json` holds."""

    format_version: int = FORMAT_VERSION
    reader: str = "network"
    channels: Channels
    calibration: tuple[float, float] = (1.0, 0.0)
    """Slope and intercept, from the log odds that the network gives to those that held."""
    trust: Trust = UNCALIBRATED
    training: dict = Field(default_factory=dict)
    """What it learnt from, for the record."""

    @property
    def shapes(self) -> list[Shape]:
        """Of its layers."""
        return layer_shapes(self.channels, VIEW_HEIGHT, _LINE_LAYERS)


def load_model(path: str | Path | None) -> Model:
    """From its own folder or a combined model's; the shipped one if there is no path."""
    folder = Path(path) if path is not None else SHIPPED_MODELS / "network"
    if (folder / "network").is_dir():  # within a combined model
        folder = folder / "network"
    files = read_model_files(folder, (SETTINGS_FILE, WEIGHTS_FILE), "a network model")
    try:
        settings = parse_settings(files[SETTINGS_FILE])
    except ValueError as error:
        raise InputError(f"{folder / SETTINGS_FILE}: {error}") from error
    check_shapes(folder, files[WEIGHTS_FILE], settings.shapes, LABEL_COUNT)
    return Model("network", files, settings.trust)


def check_shapes(folder: Path, weights: bytes, layers: list[Shape], labels: int) -> None:
    """Raise `InputError` unless the weights are those of such a network."""
    try:
        shapes = {name: t["shape"] for name, t in safetensors.deserialize(weights)}
    except safetensors.SafetensorError as error:
        raise InputError(f"{folder / WEIGHTS_FILE}: damaged: {error}") from error
    found = [shapes.get(f"layers.{n}.conv.weight") for n in range(len(layers) + 1)]
    wanted = [[layer.outputs, layer.inputs, *layer.kernel] for layer in layers]
    if found != [*wanted, None] or shapes.get("head.weight", [0])[0] != labels:
        raise InputError(f"{folder / WEIGHTS_FILE}: not the network that {SETTINGS_FILE} describes")


def parse_settings(data: bytes) -> Settings:
    """Raises ValueError with the cause."""
    return parse_json(Settings, data, FORMAT_VERSION)


def scanner_of(model: Model) -> Scanner:
    """Of a loaded network model."""
    return Scanner(model.files[WEIGHTS_FILE], parse_settings(model.files[SETTINGS_FILE]).shapes)
