"""What the voices made of one field."""

from dataclasses import dataclass, field

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.fields import FieldInk
from tallyhand.pipeline.readers.network import Belief, mean, ranked
from tallyhand.pipeline.readers.recogniser import NumberOpinion


@dataclass
class Opinions:
    """By voice. A voice that was not asked has no entry."""

    ink: FieldInk
    frames: Floats
    looks: dict[str, Belief]
    """Whole-string beliefs, in the order in which they were asked for."""
    glance: Belief | None = None
    """Among the `looks` only where it settled the field: beside the others it is too weak."""
    signs: NumberOpinion | None = None
    """What else the recogniser saw."""
    cuts: Belief = field(default_factory=dict)
    """Each text's share among the paths through the cuts."""
    cut_fit: float = 0.0
    """How well the best path's pieces look like characters, from 0 to 1."""
    templates: dict[str, float] = field(default_factory=dict)
    """By text, how far the templates favour its weakest digit over that digit's best rival."""

    def __post_init__(self) -> None:
        self._pool()

    def hear(self, voice: str, belief: Belief, alone: bool = False) -> None:
        """Add a look; `alone`, it takes the place of all before it."""
        self.looks = {voice: belief} if alone else self.looks | {voice: belief}
        self._pool()

    def _pool(self) -> None:
        beliefs = [*self.looks.values()]
        self.pooled = beliefs[0] if len(beliefs) == 1 else ranked(mean(beliefs))
