"""What every reader takes and gives."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Protocol, TypeVar

from pydantic import BaseModel, ValidationError

from tallyhand.kernels._types import Gray
from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers._trust import UNCALIBRATED, Trust

SHIPPED_MODELS = Path(__file__).parent.parent / "models"
_DARKEST_PAPER = 64
# Nobody reviews a blank, so a field with this much chance of a number is never called one.
_WORTH_A_LOOK = 0.15

_Settings = TypeVar("_Settings", bound=BaseModel)


@dataclass(frozen=True)
class Candidate:
    """One way to read a field, with the probability that it is right, whole."""

    text: str
    confidence: float


@dataclass(frozen=True)
class Reading:
    """A reader's opinion of one field. The probabilities sum to one at most."""

    candidates: tuple[Candidate, ...] = ()
    """Numbers, or letters, the likeliest first."""
    blank: float = 0.0
    """The probability that nothing is written."""
    no_number: float = 0.0
    """The probability that there is ink, but no number."""
    search: Callable[[Callable[[str], bool]], dict[str, float]] | None = field(
        default=None, compare=False, repr=False
    )
    """Decodes again, keeping to the texts whose beginnings pass a test."""

    @property
    def looks_blank(self) -> bool:
        return self.blank >= self.no_number and self.blank > 0

    @property
    def holds_a_number(self) -> bool:
        chance = sum(candidate.confidence for candidate in self.candidates)
        return chance > 0 and chance >= (_WORTH_A_LOOK if self.looks_blank else self.no_number)


def unwritten(image: Gray, trust: float = 1.0) -> Reading:
    """For a field in which no writing was found: blank, unless it is all ink."""
    all_ink = image.size > 0 and image.mean() < _DARKEST_PAPER
    return Reading(no_number=1.0) if all_ink else Reading(blank=trust)


@dataclass(frozen=True)
class Model:
    """A reader's learnt parts as bytes, since a remote worker may not see the client's files."""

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
    if version > newest:
        raise ValueError(f"format {version} is newer than this Tallyhand reads; upgrade Tallyhand")
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{first['loc'][0]}: {first['msg']}") from error


class Reader(Protocol):
    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """Read grey images of any size. No reading depends on what else is in the batch."""
