"""What every reader takes and gives."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from tallyhand.pipeline.base import InputError, check_version

from .trust import UNCALIBRATED, Trust

SHIPPED_MODELS = Path(__file__).parent.parent / "models"

_Settings = TypeVar("_Settings", bound=BaseModel)


@dataclass(frozen=True)
class Model:
    """A reader's learnt files as bytes, since a remote worker may not see the client's files."""

    reader: str
    files: Mapping[str, bytes]
    trust: Trust = UNCALIBRATED

    @cached_property
    def id(self) -> str:
        digest = hashlib.sha256()
        for name in sorted(self.files):
            digest.update(name.encode() + hashlib.sha256(self.files[name]).digest())
        return digest.hexdigest()[:12]


def read_model_files(folder: Path, names: Sequence[str], kind: str) -> dict[str, bytes]:
    """`kind` says what the folder should have been, for the error."""
    try:
        return {name: (folder / name).read_bytes() for name in names}
    except OSError as error:
        raise InputError(
            f"{folder}: not {kind}: {Path(error.filename).name}: {error.strerror}"
        ) from error


def parse_json(kind: type[_Settings], data: bytes, newest: int) -> _Settings:
    """A model's settings, of format `newest` at most. Raises ValueError with the cause."""
    content = json.loads(data)
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise ValueError("not a Tallyhand model: it has no format_version")
    check_version("the model", version, newest)
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{first['loc'][0]}: {first['msg']}") from error
