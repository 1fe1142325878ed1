"""What the pipeline says of a page and of its fields."""

from dataclasses import dataclass
from enum import StrEnum

DITTO = '"'
"""The text of a ditto mark of any shape."""
TICK = "/"


class FieldStatus(StrEnum):
    """Whether a field's reading can be used as it is."""

    ACCEPTED = "accepted"
    REVIEW = "review"
    BLANK = "blank"
    UNREADABLE = "unreadable"


class PageStatus(StrEnum):
    """What became of a page."""

    READ = "read"
    BLANK = "blank"
    NO_MATCH = "no_match"
    FAILED = "failed"


@dataclass(frozen=True)
class Candidate:
    """One way to read a field, with the probability that it is right, whole."""

    text: str
    confidence: float


@dataclass(frozen=True)
class Segment:
    """One character of a number."""

    character: str
    confidence: float
    box: tuple[int, int, int, int]
    """x, y, width and height."""
    image: bytes
    """A PNG of its own ink, dark on white."""
    skeleton: tuple[tuple[tuple[float, float], ...], ...]
    """Polylines of x and y, in the same pixels as the box."""
    method: str


@dataclass(frozen=True)
class FieldResult:
    """A field's reading, and whether to trust it."""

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
    """Which of the recipe's models read it, if not the first."""
    meaning: str | None = None
    """The entry that a word, a tick or a ditto stands for."""
    value: float | None = None
    """The number; for a ditto, that of the entry above."""
    segments: tuple[Segment, ...] = ()


@dataclass(frozen=True)
class PageResult:
    """One form's fields, or why it has none."""

    status: PageStatus
    layout: str | None = None
    error: str | None = None
    width: int | None = None
    height: int | None = None
    seconds: float = 0.0
    fields: tuple[FieldResult, ...] = ()
    turn: int | None = None
    """By how many degrees, clockwise, the form lies turned in the scan."""
