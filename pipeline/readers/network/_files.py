"""A network model on disk: `model.json` beside `weights.safetensors`."""

import json
from pathlib import Path
from typing import Annotated

import safetensors
from pydantic import BaseModel, Field, ValidationError

from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers._base import SHIPPED_MODELS, Model, read_model_files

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
    training: dict = Field(default_factory=dict)
    """What it learnt from, for the record."""


def load_model(path: str | Path | None) -> Model:
    folder = Path(path) if path is not None else SHIPPED_MODELS / "network"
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
    return Model("network", files)


def parse_settings(data: bytes) -> Settings:
    content = json.loads(data)
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise ValueError("not a Tallyhand model: it has no format_version")
    if version > FORMAT_VERSION:
        raise ValueError(f"format {version} is newer than this Tallyhand reads; upgrade Tallyhand")
    try:
        return Settings.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{first['loc'][0]}: {first['msg']}") from error
