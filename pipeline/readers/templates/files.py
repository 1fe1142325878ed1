"""A template model as two small files, from a store or from a folder like the shipped one."""

import io
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import POINTS
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.classify import DIGITS, Calibration
from tallyhand.pipeline.files import address_of
from tallyhand.pipeline.weights import SHIPPED_MODELS, Model

from .store import check_format, open_store, store_errors

ADAPTED_STORE = "templates.zarr"
"""Within a model that `adapt` made."""
_TEMPLATES = "templates.npy"
_HEADER = "templates.json"


def load_model(path: str | Path | None = None) -> Model:
    """The shipped templates, or those of a store that `tallyhand evolve` has finished."""
    location = address_of(SHIPPED_MODELS / "templates" if path is None else path)
    if (Path(location) / ADAPTED_STORE).is_dir():
        location = f"{location}/{ADAPTED_STORE}"
    with store_errors(location):
        if (Path(location) / _HEADER).is_file():
            files = {name: (Path(location) / name).read_bytes() for name in (_TEMPLATES, _HEADER)}
            check_format(location, json.loads(files[_HEADER]))
        else:
            files = _files_of_store(location)
        templates, _ = parse_files(files)
    shape = templates.shape
    if shape[:1] + shape[2:] != (len(DIGITS), POINTS, POINTS) or not templates.size:
        raise InputError(f"{location}: the templates have shape {shape}, not (10, n, 11, 11)")
    if not np.isfinite(templates).all():
        raise InputError(f"{location}: some templates are missing; run `tallyhand evolve` again")
    return Model("templates", files)


def parse_files(files: Mapping[str, bytes]) -> tuple[Floats, Calibration]:
    """The control points (10, n, 11, 11) and the calibration in a model's files."""
    templates = np.load(io.BytesIO(files[_TEMPLATES]), allow_pickle=False).astype(np.float64)
    return templates, Calibration.model_validate(json.loads(files[_HEADER])["calibration"])


def _files_of_store(location: str) -> dict[str, bytes]:
    store = open_store(location)
    if store.attrs.get("calibration") is None:
        raise InputError(f"{location}: unfinished; run the same `tallyhand evolve` again")
    header = {name: store.attrs[name] for name in ("format", "version", "calibration")}
    templates = io.BytesIO()
    np.save(templates, np.asarray(store["templates"]))
    return {_TEMPLATES: templates.getvalue(), _HEADER: f"{json.dumps(header, indent=2)}\n".encode()}
