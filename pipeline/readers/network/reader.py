"""The `network` reader: one look at every field, and more at the doubtful ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ctc import best_sequences
from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.fields import FieldInk, find_ink
from tallyhand.pipeline.weights import Model

from .alphabet import NO_NUMBER
from .belief import Belief, belief_of, log_odds, mean, number_share, or_else, ranked, steered
from .files import SETTINGS_FILE, parse_settings, scanner_of

_SURE = 0.95  # below this, a field is looked at in two more sizes
_MOST_CANDIDATES = 6


class NetworkReader:
    """Of a network model."""

    def __init__(self, model: Model) -> None:
        self._scanner = scanner_of(model)
        self._calibration = parse_settings(model.files[SETTINGS_FILE]).calibration

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """Calibrated."""
        return [
            replace(calibrated(belief, *self._calibration), search=partial(steered, frames))
            for belief, frames in self.consider([find_ink(field) for field in fields])
        ]

    def beliefs(self, inks: Sequence[FieldInk]) -> list[Belief]:
        """Ranked, but not calibrated."""
        return [belief for belief, _ in self.consider(inks)]

    def first_looks(self, inks: Sequence[FieldInk]) -> list[tuple[Belief, Floats]]:
        """Each field's ranked belief from one look, and that look's frames."""
        frames = self._scanner.frames([ink.first_view for ink in inks])
        return [(ranked(belief_of(best_sequences(each))), each) for each in frames]

    def consider(self, inks: Sequence[FieldInk]) -> list[tuple[Belief, Floats]]:
        """As `first_looks`, but the belief in a doubtful field is that of more looks."""
        first = self.first_looks(inks)
        beliefs, frames = [belief for belief, _ in first], [each for _, each in first]

        doubtful = [i for i, belief in enumerate(beliefs) if max(belief.values()) < _SURE]
        for i, others in self.look_at_each({i: _other_scales(inks[i]) for i in doubtful}).items():
            beliefs[i] = mean([beliefs[i], *others])

        empty = [i for i, belief in enumerate(beliefs) if number_share(belief) < 0.5]
        for i, others in self.look_at_each({i: _other_places(inks[i]) for i in empty}).items():
            for other in others:
                beliefs[i] = or_else(beliefs[i], other)
        return list(zip(map(ranked, beliefs), frames, strict=True))

    def look_at_each(self, views: Mapping[int, list[Gray]]) -> dict[int, list[Belief]]:
        """The belief in each of a field's views, by field."""
        frames = self._scanner.frames([view for group in views.values() for view in group])
        seen = (belief_of(best_sequences(each)) for each in frames)
        return {index: [next(seen) for _ in group] for index, group in views.items()}


def calibrated(belief: Belief, slope: float, intercept: float) -> Reading:
    """The winner of a ranked belief gets its calibrated probability, and the rest what is left."""
    (winner, best), *others = belief.items()
    held = 1 / (1 + math.exp(-(slope * log_odds(best) + intercept)))
    rest = (1 - held) / max(1 - best, 1e-6)
    return reading_of({winner: held} | {t: min(p * rest, held * p / best) for t, p in others})


def reading_of(chances: Belief) -> Reading:
    """From calibrated probabilities, the likeliest first."""
    numbers = [Candidate(text, p) for text, p in chances.items() if text not in ("", NO_NUMBER)]
    blank, no_number = chances.get("", 0.0), chances.get(NO_NUMBER, 0.0)
    return Reading(tuple(numbers[:_MOST_CANDIDATES]), blank, no_number)


def build_reader(model: Model) -> NetworkReader:
    """Of a loaded network model."""
    return NetworkReader(model)


def _other_scales(ink: FieldInk) -> list[Gray]:
    return [ink.view(ink.window(room=0.85), 1.15), ink.view(ink.window(room=1.2), 1.15)]


def _other_places(ink: FieldInk) -> list[Gray]:
    windows = [ink.window(line) for line in range(1, len(ink.lines))]
    if ink.whole.height < 1.2 * ink.whole.width:
        windows = [ink.whole] if ink.lines else []
    return [ink.view(window) for window in windows]
