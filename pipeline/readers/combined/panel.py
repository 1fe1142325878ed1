"""Gathering opinions of fields. Each costs time, and is asked only while doubt remains."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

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
    shares,
)
from tallyhand.pipeline.readers.recogniser import NumberOpinion, NumberRecogniser
from tallyhand.pipeline.segment import Analyser, Analysis

from .opinions import Opinions

# Each of these four was set on the held-out fields, where asking more often gained nothing.
_WORTH_MORE_LOOKS = 0.999
_WORTH_CUTTING = 0.6
_CLOSE_RIVAL = 0.3
_TEXTS_MATCHED = 3
_WORTH_ANOTHER_LOOK = 0.9  # by the recogniser; chosen on training rows of four unseen archives
# Set on the same fields. Any lower, and more of them were misread or fewer accepted.
_SURE_ALONE, _SURE_IF_SECONDED, _SECONDING = 0.98, 0.98, 0.6
_SURELY_BLANK = 0.998
_LIKELY_SIGN = 0.5
_SURELY_STRUCK = 0.95  # below this it is more often touching digits, which the network reads better


@dataclass(frozen=True)
class Panel:
    """The voices of a combined model. The shipped one has the glance, network and recogniser."""

    network: NetworkReader
    second_network: NetworkReader | None = None
    more_looks: bool = False
    analyser: Analyser | None = None
    templates: Floats | None = None
    """Feature rows, digit by digit."""
    recogniser: NumberRecogniser | None = None
    glance: NetworkReader | None = None
    glance_settles: bool = True

    def opinions(self, fields: Sequence[Gray]) -> list[Opinions]:
        """Of each field."""
        inks = [find_ink(field) for field in fields]
        glances = dict(enumerate(self.glance.first_looks(inks))) if self.glance else {}
        found = {
            n: Opinions(inks[n], frames, {"glance": belief}, belief)
            for n, (belief, frames) in glances.items()
            if self.glance_settles and _sure_number(belief, _SURE_ALONE)
        }
        left = [n for n in range(len(inks)) if n not in found]
        considered = self.network.consider([inks[n] for n in left])
        for n, (belief, frames) in zip(left, considered, strict=True):
            glance = glances[n][0] if glances else None
            found[n] = Opinions(inks[n], frames, {"network": belief}, glance)
        self._ask_further([found[n] for n in left if not _is_seconded(found[n])])
        return [found[n] for n in range(len(inks))]

    def _ask_further(self, found: list[Opinions]) -> None:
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
                opinions.hear("recogniser again", belief)
        if self.analyser is not None:
            doubtful = [o for o in _below(doubtful, _WORTH_CUTTING) if "network" in o.looks]
            doubtful = [*filter(_is_contested, doubtful)]
            analyses = self.analyser.analyse_lines([find_line(o.ink) for o in doubtful])
            for opinions, analysis in zip(doubtful, analyses, strict=True):
                self._add_cuts(opinions, analysis)

    def _add_cuts(self, opinions: Opinions, analysis: Analysis) -> None:
        paths = {text: path for text, path in analysis.paths.items() if text}
        if not paths or analysis.pieces is None:
            return
        chances = shares(np.array([path.score for path in paths.values()]))
        opinions.cuts = ranked(dict(zip(paths, chances.tolist(), strict=True)))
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


def _sure_number(belief: Belief, least: float) -> str | None:
    text, chance = next(iter(belief.items()))
    return text if chance >= least and text not in ("", NO_NUMBER) else None


def _is_seconded(opinions: Opinions) -> bool:
    """The network knows no strikes and no signs, so the glance must see the same number."""
    text = _sure_number(opinions.pooled, _SURE_IF_SECONDED)
    return text is not None and text == _sure_number(opinions.glance or {"": 1}, _SECONDING)


def _add_recogniser(opinions: Opinions, opinion: NumberOpinion) -> None:
    # The small network knows no signs, and takes them for digits.
    is_sign = max(opinion.bound, opinion.money) > _LIKELY_SIGN or opinion.struck > _SURELY_STRUCK
    opinions.hear("recogniser", opinion.belief, alone=is_sign)
    opinions.signs, opinions.frames = opinion, opinion.frames if is_sign else opinions.frames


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
        fields[index].hear(voice, ranked(mean(beliefs)))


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
