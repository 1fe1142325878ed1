"""The papers' model on disk: `model.json` beside `parts.safetensors`."""

import hashlib
import json
from pathlib import Path

import numpy as np
import safetensors.numpy

from tallyhand.pipeline.base import InputError, check_version
from tallyhand.pipeline.weights import SHIPPED_MODELS, Model, Trust, read_model_files

FORMAT = "tallyhand-parts"
FORMAT_VERSION = 1
SETTINGS_FILE = "model.json"
WEIGHTS_FILE = "parts.safetensors"
ADDED_FILE = "added.safetensors"
"""Beside the shipped weights, those of later readers. The first file's bytes are the model's id,
and a new id would have users' archives read again."""


def load_model(
    path: str | Path | None, reader: str = "skeleton", alphabet: str = "digits"
) -> Model:
    """The model in a folder, or the shipped one, checked to serve `reader` and `alphabet`."""
    shipped = SHIPPED_MODELS / ("letters" if alphabet == "letters" else "parts")
    folder = Path(path) if path is not None else shipped
    files = read_model_files(
        folder, (WEIGHTS_FILE, SETTINGS_FILE), "a model from `tallyhand train --reader skeleton`"
    )
    try:
        settings = json.loads(files[SETTINGS_FILE])
        kind, version, digest = (settings[key] for key in ("format", "format_version", "sha256"))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder / SETTINGS_FILE}: damaged, or not a model of the papers' readers"
        ) from error
    if kind != FORMAT or not isinstance(version, int):
        raise InputError(f"{folder / SETTINGS_FILE}: not a model of the papers' readers")
    check_version(folder, version, FORMAT_VERSION)
    if hashlib.sha256(files[WEIGHTS_FILE]).hexdigest() != digest:
        raise InputError(
            f"{folder / WEIGHTS_FILE}: damaged, or not the file of its {SETTINGS_FILE}"
        )
    if (own := settings.get("training", {}).get("alphabet", "digits")) != alphabet:
        raise InputError(f"{folder}: is a model of {own}, not of {alphabet}")
    weights = safetensors.numpy.load(files[WEIGHTS_FILE])
    if f"confidence/{reader}" not in weights and folder == SHIPPED_MODELS / "parts":
        files |= read_model_files(folder, [ADDED_FILE], "the shipped model")
        weights |= safetensors.numpy.load(files[ADDED_FILE])
    if f"confidence/{reader}" not in weights:
        raise InputError(
            f"{folder}: was made before the reader {reader}; `tallyhand train --reader {reader} "
            f"--from {folder}` makes a model that has it"
        )
    usual, *thresholds = weights.get(f"confidence/{reader}/trust", np.zeros(1)).tolist()
    return Model(reader, files, Trust(tuple(thresholds), usual or None))


def trust_as_array(trust: Trust) -> np.ndarray:
    """As the model keeps it: the usual confidence, or 0, and then the thresholds."""
    return np.array([trust.usual_confidence or 0, *trust.thresholds])
