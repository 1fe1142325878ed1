"""What the pipeline says of a page and of its fields."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `status` has no time to import the readers
    from .reading import Candidate


class FieldStatus(StrEnum):
    ACCEPTED = "accepted"
    REVIEW = "review"
    BLANK = "blank"
    UNREADABLE = "unreadable"


class PageStatus(StrEnum):
    READ = "read"
    BLANK = "blank"
    NO_MATCH = "no_match"
    FAILED = "failed"


@dataclass(frozen=True)
class FieldResult:
    field: str
    row: int | None
    box: tuple[int, int, int, int]
    """x, y, width and height, in the page's pixels."""
    text: str
    confidence: float
    status: FieldStatus
    alternatives: tuple[Candidate, ...]
    reason: str | None = None
    """Why it goes to review however sure the reader is."""
    alphabet: str | None = None
    """Where the layout names one."""


@dataclass(frozen=True)
class PageResult:
    status: PageStatus
    layout: str | None = None
    error: str | None = None
    width: int | None = None
    height: int | None = None
    seconds: float = 0.0
    fields: tuple[FieldResult, ...] = ()
    turn: int | None = None
    """By how many degrees, clockwise, the form lies turned in the scan."""
