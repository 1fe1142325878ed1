"""Gathering opinions of fields. Each costs time, and is asked only while doubt remains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import softmax

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.templates import similarities
from tallyhand.pipeline.classify import mark_features
from tallyhand.pipeline.fields import FieldInk, find_ink, find_line
from tallyhand.pipeline.readers.network import (
    NO_NUMBER,
    Belief,
    NetworkReader,
    mean,
    number_share,
    ranked,
    sense,
)
from tallyhand.pipeline.readers.recogniser import NumberOpinion, NumberRecogniser
from tallyhand.pipeline.segment import Analyser, Analysis

# Each of these four was set on the held-out fields, where asking more often gained nothing.
_WORTH_MORE_LOOKS = 0.999
_WORTH_CUTTING = 0.6
_CLOSE_RIVAL = 0.3
_TEXTS_MATCHED = 3
_WORTH_ANOTHER_LOOK = 0.9  # by the recogniser; chosen on training rows of four unseen archives
_SURELY_BLANK = 0.998
_LIKELY_SIGN = 0.5
_SURELY_STRUCK = 0.95  # below this it is more often touching digits, which the network reads better


@dataclass
class Opinions:
    """Of one field, by voice. A voice that was not asked has no entry."""

    ink: FieldInk
    frames: Floats
    looks: dict[str, Belief]
    """Whole-string beliefs: first the network's, and then those that were asked for."""
    signs: NumberOpinion | None = None
    """What else the recogniser saw."""
    cuts: Belief = field(default_factory=dict)
    """Each text's share among the paths through the cuts."""
    cut_fit: float = 0.0
    """How well the best path's pieces look like characters, from 0 to 1."""
    templates: dict[str, float] = field(default_factory=dict)
    """By text, how far the templates favour its weakest digit over that digit's best rival."""

    @property
    def pooled(self) -> Belief:
        """The mean of the looks, ranked."""
        beliefs = [*self.looks.values()]
        return beliefs[0] if len(beliefs) == 1 else ranked(mean(beliefs))


@dataclass(frozen=True)
class Panel:
    """The voices of a combined model. The shipped one has the network and the recogniser."""

    network: NetworkReader
    second_network: NetworkReader | None = None
    more_looks: bool = False
    analyser: Analyser | None = None
    templates: Floats | None = None
    """Feature rows, digit by digit."""
    recogniser: NumberRecogniser | None = None

    def opinions(self, fields: Sequence[Gray]) -> list[Opinions]:
        """Of each field."""
        inks = [find_ink(field) for field in fields]
        first = zip(inks, self.network.consider(inks), strict=True)
        found = [Opinions(ink, frames, {"network": belief}) for ink, (belief, frames) in first]
        is_needed = self.more_looks or self.second_network or self.analyser
        doubtful = _below(found, _WORTH_MORE_LOOKS) if is_needed else []
        if self.more_looks:
            _ask("more looks", self.network, _more_views, doubtful)
        if self.second_network is not None:
            _ask("second network", self.second_network, _second_views, doubtful)
        if self.recogniser is not None:
            # However sure of a number, the small network cannot tell that it is struck out.
            inked = [o for o in found if o.looks["network"].get("", 0) < _SURELY_BLANK]
            heard = self.recogniser.opinions([o.ink for o in inked])
            for opinions, opinion in zip(inked, heard, strict=True):
                _add_recogniser(opinions, opinion)
            unsure = [o for o in _below(inked, _WORTH_ANOTHER_LOOK) if "network" in o.looks]
            again = self.recogniser.second_looks([o.ink for o in unsure])
            for opinions, belief in zip(unsure, again, strict=True):
                opinions.looks["recogniser again"] = belief
        if self.analyser is not None:
            doubtful = [o for o in _below(doubtful, _WORTH_CUTTING) if "network" in o.looks]
            doubtful = [*filter(_is_contested, doubtful)]
            analyses = self.analyser.analyse_lines([find_line(o.ink) for o in doubtful])
            for opinions, analysis in zip(doubtful, analyses, strict=True):
                self._add_cuts(opinions, analysis)
        return found

    def _add_cuts(self, opinions: Opinions, analysis: Analysis) -> None:
        paths = {text: path for text, path in analysis.paths.items() if text}
        if not paths or analysis.pieces is None:
            return
        shares = softmax([path.score for path in paths.values()])
        opinions.cuts = ranked(dict(zip(paths, shares.tolist(), strict=True)))
        best = next(iter(paths.values()))
        opinions.cut_fit = float(analysis.scores[best.pieces, best.labels].min())
        if self.templates is None:
            return
        wanted = [sense(text) for text in opinions.pooled][:_TEXTS_MATCHED]
        digits = {
            text: (path.pieces[path.labels < 10], path.labels[path.labels < 10])
            for text, path in paths.items()
            if sense(text) in wanted and (path.labels < 10).any()
        }
        margins = _template_margins(self.templates, analysis, digits) if len(digits) > 1 else {}
        opinions.templates = margins


def _add_recogniser(opinions: Opinions, opinion: NumberOpinion) -> None:
    opinions.signs, opinions.looks["recogniser"] = opinion, opinion.belief
    # The small network knows no signs, and takes them for digits.
    if max(opinion.bound, opinion.money) > _LIKELY_SIGN or opinion.struck > _SURELY_STRUCK:
        opinions.looks, opinions.frames = {"recogniser": opinion.belief}, opinion.frames


def _below(found: list[Opinions], sureness: float) -> list[Opinions]:
    """Those whose number is in doubt. Between a blank and a mark little is at stake."""
    return [
        opinions
        for opinions in found
        if max((pooled := opinions.pooled).values()) < sureness
        and number_share(pooled) > min(5 * (1 - sureness), 0.5)
    ]


def _is_contested(opinions: Opinions) -> bool:
    """Cuts can choose between two numbers, but seldom overturn a clear favourite."""
    chances = [p for text, p in opinions.pooled.items() if text not in ("", NO_NUMBER)]
    return len(chances) > 1 and chances[1] > _CLOSE_RIVAL * chances[0]


def _ask(
    voice: str, net: NetworkReader, views: Callable[[FieldInk], list[Gray]], fields: list[Opinions]
) -> None:
    seen = net.look_at_each({i: views(opinions.ink) for i, opinions in enumerate(fields)})
    for index, beliefs in seen.items():
        fields[index].looks[voice] = ranked(mean(beliefs))


def _more_views(ink: FieldInk) -> list[Gray]:
    return [ink.view(ink.window(room=0.92), 1.3, slant=0.15)]


def _second_views(ink: FieldInk) -> list[Gray]:
    return [ink.view(ink.window(room=1.05), 1.1)]


def _template_margins(
    templates: Floats, analysis: Analysis, digits: Mapping[str, tuple[np.ndarray, np.ndarray]]
) -> dict[str, float]:
    assert analysis.pieces is not None
    used = np.unique(np.concatenate([pieces for pieces, _ in digits.values()]))
    inks = [mask.astype(np.float32) for mask in analysis.pieces.only(used).masks()]
    scores = similarities(templates, mark_features(inks)).reshape(10, -1, len(inks)).max(axis=1).T
    margins = scores - scores.max(axis=1, keepdims=True)
    found = {t: margins[np.searchsorted(used, p), d].sum() for t, (p, d) in digits.items()}
    return {text: float(total - np.mean([*found.values()])) for text, total in found.items()}
