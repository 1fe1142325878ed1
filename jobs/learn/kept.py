"""The models that a result folder has learnt.

Each is a model folder, `learnt/ID/`. Its record, `learnt/NUMBER.json`, is written last, so a
model that a kill left unfinished is never used.
"""

import json
from dataclasses import replace
from datetime import UTC, datetime

from tallyhand.jobs.results import ResultFolder
from tallyhand.pipeline.base import InputError, check_version
from tallyhand.pipeline.weights import Model

_FOLDER = "learnt"
_FORMAT_VERSION = 1


def keep_model(folder: ResultFolder, base: Model, learnt: Model, account: dict) -> None:
    """`account` says what it was learnt from."""
    for name, data in learnt.files.items():
        folder.write(data, _FOLDER, learnt.id, name)
    record = {
        "format_version": _FORMAT_VERSION,
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "model": learnt.id,
        "base": base.id,
        "reader": base.reader,
        "files": sorted(learnt.files),
        **account,
    }
    number = max((int(name[:6]) for name in _record_names(folder)), default=0) + 1
    folder.write_json(record, _FOLDER, f"{number:06}.json")


def kept_model(folder: ResultFolder, base: Model) -> Model | None:
    """The newest that was learnt on top of `base`."""
    for name in reversed(_record_names(folder)):
        where = f"{folder.place}/{_FOLDER}/{name}"
        try:
            record = folder.read_json(_FOLDER, name)
            check_version(where, record["format_version"], _FORMAT_VERSION)
            if (record["base"], record["reader"]) != (base.id, base.reader):
                continue
            files = {file: folder.read(_FOLDER, record["model"], file) for file in record["files"]}
            if (model := replace(base, files=files)).id == record["model"]:
                return model
        except (FileNotFoundError, json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            pass
        raise InputError(
            f"{where}: it or its model is damaged; restore them, or delete it to learn anew"
        )
    return None


def has_learnt(folder: ResultFolder) -> bool:
    """On top of any model."""
    return bool(_record_names(folder))


def _record_names(folder: ResultFolder) -> list[str]:
    return [name for name in folder.names(_FOLDER) if name[:6].isdigit() and name.endswith(".json")]
