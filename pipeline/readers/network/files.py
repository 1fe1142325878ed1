"""A network model on disk: `model.json` beside `weights.safetensors`."""

from pathlib import Path
from typing import Annotated

import safetensors
from pydantic import BaseModel, Field

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.weights import (
    SHIPPED_MODELS,
    UNCALIBRATED,
    Model,
    Trust,
    parse_json,
    read_model_files,
)

FORMAT_VERSION = 1
SETTINGS_FILE = "model.json"
WEIGHTS_FILE = "weights.safetensors"

_Channels = Annotated[int, Field(ge=1, le=2048)]


class Settings(BaseModel):
    format_version: int = FORMAT_VERSION
    reader: str = "network"
    channels: tuple[_Channels, _Channels, _Channels, _Channels]
    calibration: tuple[float, float] = (1.0, 0.0)
    """Slope and intercept, from the log odds that the network gives to those that held."""
    trust: Trust = UNCALIBRATED
    training: dict = Field(default_factory=dict)
    """What it learnt from, for the record."""


def load_model(path: str | Path | None) -> Model:
    folder = Path(path) if path is not None else SHIPPED_MODELS / "network"
    if (folder / "network").is_dir():  # within a combined model
        folder = folder / "network"
    files = read_model_files(folder, (SETTINGS_FILE, WEIGHTS_FILE), "a network model")
    try:
        settings = parse_settings(files[SETTINGS_FILE])
    except ValueError as error:
        raise InputError(f"{folder / SETTINGS_FILE}: {error}") from error
    try:
        shapes = {name: t["shape"] for name, t in safetensors.deserialize(files[WEIGHTS_FILE])}
    except safetensors.SafetensorError as error:
        raise InputError(f"{folder / WEIGHTS_FILE}: damaged: {error}") from error
    widths = tuple(shapes.get(f"layers.{layer}.conv.weight", [0])[0] for layer in (0, 2, 5, 7))
    if widths != settings.channels:
        raise InputError(f"{folder / WEIGHTS_FILE}: not the network that {SETTINGS_FILE} describes")
    return Model("network", files, settings.trust)


def parse_settings(data: bytes) -> Settings:
    return parse_json(Settings, data, FORMAT_VERSION)
