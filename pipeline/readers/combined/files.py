"""A combined model on disk: `model.json`, and a folder for each model that it asks."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, FiniteFloat

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers import network, papers, recogniser
from tallyhand.pipeline.weights import (
    SHIPPED_MODELS,
    UNCALIBRATED,
    Model,
    Trust,
    parse_json,
    read_model_files,
)

FORMAT_VERSION = 2  # 1 had no recogniser
SETTINGS_FILE = "model.json"
Voice = Literal["glance", "more looks", "second network", "recogniser", "cuts", "templates"]
_MEMBER_OF_VOICE = {
    "glance": "glance",
    "second network": "second-network",
    "recogniser": "recogniser",
    "cuts": "parts",
}
_LOADERS = {"parts": papers, "recogniser": recogniser}


class Settings(BaseModel):
    """What `model.json` holds."""

    format_version: int = FORMAT_VERSION
    reader: Literal["combined"]
    parts: list[Voice]
    """The voices that are asked beside the network's."""
    glance_settles: bool = True
    """False where the other voices have learnt hands that it has not."""
    members: dict[str, str]
    """By folder, the id of the model that the weights were fitted to."""
    weights: dict[str, FiniteFloat]
    trust: Trust = UNCALIBRATED
    training: dict = Field(default_factory=dict)


def load_model(path: str | Path | None) -> Model:
    """With its members, each checked to be the one that it was calibrated with."""
    folder = Path(path) if path is not None else SHIPPED_MODELS / "combined"
    kind = "a model from `tallyhand train --reader combined`"
    files = read_model_files(folder, [SETTINGS_FILE], kind)
    try:
        settings = parse_json(Settings, files[SETTINGS_FILE], FORMAT_VERSION)
    except ValueError as error:
        raise InputError(f"{folder / SETTINGS_FILE}: not {kind}: {error}") from error
    # The shipped models stand side by side, so that none is stored twice.
    home = folder if (folder / "network").is_dir() else SHIPPED_MODELS
    names = member_names(settings.parts)
    if recogniser.MEMBER in settings.members.keys() - names:  # one that only reads words
        names.append(recogniser.MEMBER)
    members = load_members({name: home / name for name in names})
    for name in names:
        if member(members, name).id != settings.members.get(name):
            raise InputError(f"{home / name}: is not the model that {folder} was calibrated with")
    return Model("combined", {**files, **members.files}, settings.trust)


def member_names(asked: Collection[str]) -> list[str]:
    """The folders that a model with these voices needs."""
    return ["network", *(name for voice, name in _MEMBER_OF_VOICE.items() if voice in asked)]


def load_members(folders: Mapping[str, str | Path]) -> Model:
    """A combined model that is not yet calibrated."""
    models = {n: _LOADERS.get(n, network).load_model(f) for n, f in folders.items()}
    files = {f"{n}/{file}": data for n, m in models.items() for file, data in m.files.items()}
    return Model("combined", files)


def member(model: Model, name: str) -> Model:
    """The model in one of the folders."""
    own = {path: data for path, data in model.files.items() if path.startswith(f"{name}/")}
    return Model(name, {path.partition("/")[2]: data for path, data in own.items()})


def settings_of(model: Model) -> Settings:
    """Of a loaded combined model."""
    return parse_json(Settings, model.files[SETTINGS_FILE], FORMAT_VERSION)
