"""What every reader gives, and the one method that it has."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from tallyhand.kernels.base import Floats, Gray

from .records import Candidate

_DARKEST_PAPER = 64
# Nobody reviews a blank, so a field with this much chance of a number is never called one.
WORTH_A_LOOK = 0.15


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
    ditto: float = 0.0
    """The share of `no_number` that is a ditto mark."""
    doubt: str | None = None
    """Why a person must look, however sure the reader is."""
    is_plain: bool = False
    """Whether a voice that knows strikes saw a number and nothing else."""
    free: Candidate | None = None
    """Beside a list of words: the free reading, with the chance that the word is not listed."""
    embedding: Floats | None = field(default=None, compare=False, repr=False)
    """A unit vector that is much the same for the same word in the same hand."""
    clear: str | None = None
    """Once a prior has moved the confidences: the text that is clear by its ink alone, or ""."""

    @property
    def looks_blank(self) -> bool:
        """Whether nothing is likelier than a mark that is no number."""
        return self.blank >= self.no_number and self.blank > 0

    @property
    def is_likeliest_blank(self) -> bool:
        """Whether no single reading is as likely as nothing."""
        return self.looks_blank and all(c.confidence < self.blank for c in self.candidates[:1])

    @property
    def holds_a_number(self) -> bool:
        """Whether the candidates together are worth a look."""
        chance = sum(candidate.confidence for candidate in self.candidates)
        return chance > 0 and chance >= (WORTH_A_LOOK if self.looks_blank else self.no_number)


def unwritten(image: Gray, trust: float = 1.0) -> Reading:
    """For a field in which no writing was found: blank, unless it is all ink."""
    all_ink = image.size > 0 and image.mean() < _DARKEST_PAPER
    return Reading(no_number=1.0) if all_ink else Reading(blank=trust)


class Reader(Protocol):
    """What all readers of numbers share."""

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """Read grey images of any size. No reading depends on what else is in the batch."""
