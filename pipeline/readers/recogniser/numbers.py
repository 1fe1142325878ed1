"""What the recogniser makes of a field that should hold a number."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from tallyhand.kernels.base import Floats
from tallyhand.kernels.ctc import best_sequences, sequence_chances
from tallyhand.pipeline.fields import FieldInk
from tallyhand.pipeline.readers import network
from tallyhand.pipeline.readers.network import NO_NUMBER, Belief, ranked
from tallyhand.pipeline.weights import Model

from .alphabet import STRUCK, TICK, folding
from .files import scanner_of
from .lexicon import TO_KEYS
from .spelling import DITTO_KEYS
from .window import RECOGNISER_HEIGHT

_SIGNS = STRUCK + "$<>"
# In a field of numbers, a plain stroke is as likely a 1 as anything else.
_LOOK_ALIKES = dict.fromkeys("lI" + TICK, "1")
_AS_NUMBER = {s: s for s in network.SYMBOLS} | dict.fromkeys(_SIGNS, "")
_TO_NUMBERS = (
    folding(network.SYMBOLS, lambda s: _AS_NUMBER.get(s, NO_NUMBER))
    + folding(network.SYMBOLS, lambda s: (_AS_NUMBER | _LOOK_ALIKES).get(s, NO_NUMBER))
) / 2
_TO_SIGNS = folding(STRUCK + "<$", lambda s: s.replace(">", "<"))[:, 1:]
_MARK = network.encode(NO_NUMBER)[0]
_MOST_MARKS = 2  # as in XX7; digits among more letters than this are a word's misread letters
_ROOM, _STRETCH = 1.05, 1.1  # another look than the small network's, so that the two err apart
_SECOND_ROOM, _SECOND_STRETCH, _SECOND_SLANT = 0.9, 1.3, 0.15


@dataclass(frozen=True)
class NumberOpinion:
    """Not calibrated."""

    belief: Belief
    frames: Floats
    """In the small network's labels."""
    ditto: float
    struck: float
    bound: float
    """The probability of a `<` or a `>`."""
    money: float


class NumberRecogniser:
    """A voice of `combined`."""

    def __init__(self, model: Model) -> None:
        self._scanner = scanner_of(model)

    def opinions(self, inks: Sequence[FieldInk]) -> list[NumberOpinion]:
        """From one look at each field."""
        views = [ink.view(ink.window(room=_ROOM), _STRETCH, 0, RECOGNISER_HEIGHT) for ink in inks]
        return [number_opinion(frames) for frames in self._scanner.frames(views)]

    def second_looks(self, inks: Sequence[FieldInk]) -> list[Belief]:
        """Closer, wider and at a slant."""
        how = _SECOND_STRETCH, _SECOND_SLANT, RECOGNISER_HEIGHT
        views = [ink.view(ink.window(room=_SECOND_ROOM), *how) for ink in inks]
        return [number_opinion(frames).belief for frames in self._scanner.frames(views)]


def number_opinion(frames: Floats) -> NumberOpinion:
    """Of the recogniser's (frames, labels). Signs are noted, and left out of the texts."""
    struck, bound, money = (1 - (1 - frames @ _TO_SIGNS).clip(0).prod(axis=0)).tolist()
    folded, sign = frames @ _TO_NUMBERS, max(struck, bound, money)
    belief: Belief = defaultdict(float)
    for labels, chance in best_sequences(folded):
        texts = network.texts_of(tuple(labels))
        for text in (texts := (NO_NUMBER,) if labels.count(_MARK) > _MOST_MARKS else texts):
            belief[text] += chance / len(texts)
    # A sign is ink, even with no digit beside it.
    belief[NO_NUMBER] += sign * belief[""]
    belief[""] *= 1 - sign
    ditto = sum(sequence_chances(frames @ TO_KEYS, DITTO_KEYS)) if belief[NO_NUMBER] > 0.01 else 0
    return NumberOpinion(
        ranked(belief), folded, min(ditto, belief[NO_NUMBER]), struck, bound, money
    )


def with_signs_as_marks(frames: Floats) -> Floats:
    """In the small network's labels, where a sign or a strike is a mark that is no number."""
    folded = frames @ _TO_NUMBERS
    signs = (frames @ _TO_SIGNS).sum(axis=1)
    folded[:, 0], folded[:, _MARK] = (folded[:, 0] - signs).clip(0), folded[:, _MARK] + signs
    return folded
