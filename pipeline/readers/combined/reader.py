"""The `combined` reader."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.templates import POINTS, template_features
from tallyhand.pipeline.base import Reading
from tallyhand.pipeline.readers import network, papers, recogniser
from tallyhand.pipeline.readers.network import ranked, shares, steered
from tallyhand.pipeline.weights import Model

from .features import FEATURES, evidence
from .files import Settings, member, settings_of
from .opinions import Opinions
from .panel import Panel

_FIELDS_AT_ONCE = 256
_MOST_CUTS = 5  # half of what `skeleton` tries: as a second opinion, more gains nothing
# Calibration on some thousands of fields cannot vouch for more.
_MOST_CONFIDENCE = 0.9995
# Below an even chance, most such fields among the held-out ones were plain numbers.
_STRUCK, _BOUND, _DITTO = 0.5, 0.5, 0.5
_PLAIN, _MARK = 0.15, 0.5  # chosen on held-out numbers, and on copies with strokes through them


@dataclass(frozen=True)
class CombinedReader:
    """Weighs the opinions of a panel."""

    panel: Panel
    weights: Floats
    """On `FEATURES`. A softmax over a field's rows of evidence gives their probabilities."""

    def read(self, fields: Sequence[Gray]) -> list[Reading]:
        """Calibrated."""
        blocks = (
            fields[at : at + _FIELDS_AT_ONCE] for at in range(0, len(fields), _FIELDS_AT_ONCE)
        )
        return [self.reading(found) for block in blocks for found in self.panel.opinions(block)]

    def reading(self, opinions: Opinions) -> Reading:
        """Of one field."""
        texts, rows = evidence(opinions)
        chances = _MOST_CONFIDENCE * shares(rows @ self.weights)[:-1]
        reading = network.reading_of(ranked(dict(zip(texts, chances.tolist(), strict=True))))
        reading = replace(reading, search=partial(steered, opinions.frames))
        if opinions.signs is not None:
            reading = _with_signs(reading, opinions.signs)
        return reading if reading.doubt else _with_glance(reading, opinions)


def _with_glance(reading: Reading, opinions: Opinions) -> Reading:
    """Only the glance has learnt strikes on real numbers. To it they are marks, as signs are."""
    if opinions.glance is None or not reading.holds_a_number:
        return reading
    mark = opinions.glance.get(network.NO_NUMBER, 0)
    if mark > _MARK and not (opinions.signs and opinions.signs.money > _MARK):
        return replace(reading, doubt="may be struck out, or a mark")
    return replace(reading, is_plain=mark < _PLAIN)


def _with_signs(reading: Reading, signs: recogniser.NumberOpinion) -> Reading:
    doubt = None
    if signs.struck > _STRUCK:
        doubt = "is struck out or overwritten"
    elif signs.bound > _BOUND:
        doubt = "is a bound, not a number"
    elif reading.holds_a_number and signs.ditto > _DITTO:
        doubt = "may be a ditto mark"
    share = signs.ditto / max(signs.belief.get(network.NO_NUMBER, 0), 1e-6)
    return replace(reading, ditto=reading.no_number * min(share, 1), doubt=doubt)


def build_reader(model: Model, settings: Settings | None = None) -> CombinedReader:
    """Of a loaded combined model, with its own settings or with these."""
    settings = settings or settings_of(model)
    weights = np.array([settings.weights.get(name, 0.0) for name in FEATURES])
    panel = replace(build_panel(model, settings.parts), glance_settles=settings.glance_settles)
    return CombinedReader(panel, weights)


def build_panel(model: Model, asked: Collection[str]) -> Panel:
    """Of the network and the voices that are `asked`."""
    second = analyser = templates = large = glance = None
    if "glance" in asked:
        glance = network.build_reader(member(model, "glance"))
    if "recogniser" in asked:
        large = recogniser.NumberRecogniser(member(model, "recogniser"))
    if "second network" in asked:
        second = network.build_reader(member(model, "second-network"))
    if "cuts" in asked:
        weights = papers.weights_of(member(model, "parts"))
        analyser = papers.analyser(weights, "skeleton", most_cuts=_MOST_CUTS)
        if "templates" in asked:
            points = weights["templates/points"].reshape(-1, POINTS, POINTS)
            templates = template_features(points).astype(np.float64)
    first = network.build_reader(member(model, "network"))
    return Panel(first, second, "more looks" in asked, analyser, templates, large, glance)
