"""What was learnt, as further files of a model: `priors.json`, and perhaps `own-network/`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import POINTS
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers import network
from tallyhand.pipeline.weights import Model, parse_json, read_model_files

from .columns import Column, ColumnName

PRIORS_FILE = "priors.json"
_FORMAT_VERSION = 1
_OWN = "own-network/"
_Template = Annotated[list[FiniteFloat], Field(min_length=POINTS**2, max_length=POINTS**2)]


class _StoredColumn(BaseModel):
    layout: str
    field: str
    is_words: bool
    counts: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]]


class _Stored(BaseModel):
    format_version: int = _FORMAT_VERSION
    columns: list[_StoredColumn]
    own_network: bool
    templates: Annotated[list[list[_Template]], Field(min_length=10, max_length=10)] | None = None


def with_priors(
    model: Model,
    columns: Mapping[ColumnName, Column],
    own: Model | None,
    templates: Floats | None = None,
) -> Model:
    """The reader's own files stay as they are. `own` is a network that knows the hands, and
    `templates` are of their digits."""
    stored = [
        _StoredColumn(layout=layout, field=field, is_words=each.is_words, counts=dict(each.counts))
        for (layout, field), each in sorted(columns.items())
    ]
    points = None
    if templates is not None:
        points = templates.astype(float).round(5).reshape(10, -1, POINTS**2).tolist()
    content = _Stored(columns=stored, own_network=own is not None, templates=points)
    described = content.model_dump_json()
    files = {_OWN + name: data for name, data in own.files.items()} if own else {}
    return replace(model, files={**model.files, **files, PRIORS_FILE: described.encode() + b"\n"})


def without_priors(model: Model) -> Model:
    """As it was before it learnt."""
    kept = {n: d for n, d in model.files.items() if n != PRIORS_FILE and not n.startswith(_OWN)}
    return model if len(kept) == len(model.files) else replace(model, files=kept)


def with_kept_priors(model: Model, folder: str | Path | None) -> Model:
    """With what else the folder that it was loaded from holds, if that is a learnt model's."""
    if folder is None or not Path(folder, PRIORS_FILE).is_file():
        return model
    files = read_model_files(Path(folder), [PRIORS_FILE], "a learnt model")
    try:
        stored = parse_json(_Stored, files[PRIORS_FILE], _FORMAT_VERSION)
    except ValueError as error:
        raise InputError(f"{Path(folder, PRIORS_FILE)}: {error}") from error
    if stored.own_network:
        own = network.load_model(Path(folder, _OWN))
        files |= {_OWN + name: data for name, data in own.files.items()}
    return replace(model, files={**model.files, **files})


def columns_of(model: Model) -> dict[ColumnName, Column]:
    """None, of a model that has learnt nothing."""
    if PRIORS_FILE not in model.files:
        return {}
    stored = parse_json(_Stored, model.files[PRIORS_FILE], _FORMAT_VERSION).columns
    return {(each.layout, each.field): Column(each.counts, each.is_words) for each in stored}


def templates_of(model: Model) -> Floats | None:
    """The control points (10, n, 11, 11) of the archive's own digits."""
    if PRIORS_FILE not in model.files:
        return None
    points = parse_json(_Stored, model.files[PRIORS_FILE], _FORMAT_VERSION).templates
    return None if points is None else np.array(points, np.float32).reshape(10, -1, POINTS, POINTS)


def own_network_of(model: Model) -> Model | None:
    """The one that was taught the archive's hands."""
    files = {n.removeprefix(_OWN): data for n, data in model.files.items() if n.startswith(_OWN)}
    return Model("network", files) if files else None
