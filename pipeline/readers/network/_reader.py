"""The `network` reader: one look at every field, and more at the doubtful ones."""

import math
from collections import defaultdict
from collections.abc import Sequence

import safetensors.torch
import torch

from tallyhand.kernels._ctc import best_sequences
from tallyhand.kernels._types import Gray
from tallyhand.pipeline.readers._base import Candidate, Model, Reading
from tallyhand.pipeline.readers.network._alphabet import NO_NUMBER, meanings
from tallyhand.pipeline.readers.network._files import SETTINGS_FILE, WEIGHTS_FILE, parse_settings
from tallyhand.pipeline.readers.network._net import StringNet, fill_strips, make_strip
from tallyhand.pipeline.readers.network._views import FieldInk, find_ink

Belief = dict[str, float]
"""Probabilities by text, where "" is blank and NO_NUMBER is ink but no number."""

# One width for every strip: torch then takes one code path, whatever the batch.
_STRIP_WIDTH = 1024
_SURE = 0.95
_MOST_CANDIDATES = 6
# Writing that was not the first choice of line may be a note or a neighbour's.
_OTHER_LINE_TRUST = 0.85


class NetworkReader:
    def __init__(self, net: StringNet, calibration: tuple[float, float] = (1.0, 0.0)) -> None:
        self._net = net.freeze()
        self._calibration = calibration

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        return [self._reading(belief) for belief in self.beliefs(fields)]

    def beliefs(self, fields: Sequence[Gray]) -> list[Belief]:
        """Before calibration."""
        inks = [find_ink(field) for field in fields]
        beliefs = self.look([ink.view(ink.window()) for ink in inks])

        doubtful = [i for i, belief in enumerate(beliefs) if max(belief.values()) < _SURE]
        for i, others in self._look_at_each({i: _other_scales(inks[i]) for i in doubtful}).items():
            beliefs[i] = _mean([beliefs[i], *others])

        empty = [i for i, belief in enumerate(beliefs) if _number_share(belief) < 0.5]
        for i, others in self._look_at_each({i: _other_places(inks[i]) for i in empty}).items():
            for other in others:
                beliefs[i] = _or_else(beliefs[i], other)
        return beliefs

    def look(self, views: Sequence[Gray]) -> list[Belief]:
        beliefs = []
        for run in fill_strips(views, _STRIP_WIDTH):
            strip = make_strip(views[run], _STRIP_WIDTH)
            with torch.inference_mode():
                probabilities = self._net(strip).exp().contiguous().numpy()
            beliefs += [_belief(best_sequences(probabilities[a:b])) for a, b in strip.spans]
        return beliefs

    def _look_at_each(self, views: dict[int, list[Gray]]) -> dict[int, list[Belief]]:
        seen = iter(self.look([view for group in views.values() for view in group]))
        return {index: [next(seen) for _ in group] for index, group in views.items()}

    def _reading(self, belief: Belief) -> Reading:
        ranked = sorted(belief.items(), key=lambda item: (-item[1], item[0]))
        best = ranked[0][1]
        slope, intercept = self._calibration
        # The winner gets its calibrated probability, and the rest share what is left.
        held = 1 / (1 + math.exp(-(slope * log_odds(best) + intercept)))
        rest = (1 - held) / max(1 - best, 1e-6)
        chances = {text: min(p * rest, held * p / best) for text, p in ranked[1:]}
        chances = {ranked[0][0]: held, **chances}
        blank, no_number = chances.pop("", 0.0), chances.pop(NO_NUMBER, 0.0)
        candidates = tuple(Candidate(text, p) for text, p in chances.items())
        return Reading(candidates[:_MOST_CANDIDATES], blank, no_number)


def build_reader(model: Model) -> NetworkReader:
    return NetworkReader(load_net(model), parse_settings(model.files[SETTINGS_FILE]).calibration)


def load_net(model: Model) -> StringNet:
    net = StringNet(parse_settings(model.files[SETTINGS_FILE]).channels)
    net.load_state_dict(safetensors.torch.load(model.files[WEIGHTS_FILE]))
    return net


def log_odds(probability: float) -> float:
    bounded = min(max(probability, 1e-5), 1 - 1e-5)
    return math.log(bounded / (1 - bounded))


def _belief(sequences: list[tuple[list[int], float]]) -> Belief:
    belief: Belief = defaultdict(float)
    for labels, probability in sequences:
        texts = meanings(tuple(labels))
        for text in texts:
            belief[text] += probability / len(texts)
    return belief or {NO_NUMBER: 0.5}


def _other_scales(ink: FieldInk) -> list[Gray]:
    return [ink.view(ink.window(room=0.85), 1.15), ink.view(ink.window(room=1.2), 1.15)]


def _other_places(ink: FieldInk) -> list[Gray]:
    windows = [ink.window(line) for line in range(1, len(ink.lines))]
    if ink.whole.height < 1.2 * ink.whole.width:
        windows = [ink.whole] if ink.lines else []
    return [ink.view(window) for window in windows]


def _number_share(belief: Belief) -> float:
    return 1 - belief.get("", 0.0) - belief.get(NO_NUMBER, 0.0)


def _mean(beliefs: list[Belief]) -> Belief:
    mean: Belief = defaultdict(float)
    for belief in beliefs:
        for text, probability in belief.items():
            mean[text] += probability / len(beliefs)
    return mean


def _or_else(first: Belief, second: Belief) -> Belief:
    """Where the first place holds no number, the field's number may be in the second."""
    combined: Belief = defaultdict(float, first)
    for nothing in ("", NO_NUMBER):
        for text, probability in second.items():
            if text and text != nothing:
                moved = first.get(nothing, 0.0) * probability * _OTHER_LINE_TRUST
                combined[text] += moved
                combined[nothing] -= moved
    return combined
