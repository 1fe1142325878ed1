"""The opinions of a field as numbers: a row for each thing that it may say."""

import math

import cv2
import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.fields import FieldInk
from tallyhand.pipeline.readers.network import NO_NUMBER, Belief, log_odds, sense

from .opinions import Opinions

_LOOKS = "network", "more looks", "second network", "recogniser", "recogniser again"
FEATURES = (
    *_LOOKS,
    *("pooled", "pooled odds", "network odds", "least sure look", "first in every look"),
    *("cuts", "cuts, by their fit", "templates"),
    *("blank", "blank: ink in the middle", "no number", "separators"),
    *("other", "other: spread", "other: length", "other: poor cuts"),
)
_FROM_LOOKS = 8
_FROM_CUTS = 2
_FLOOR, _CUTS_FLOOR = 1e-4, 0.01  # no voice alone may rule a text out
_TEMPLATE_SCALE = 20  # brings the templates' margins to the size of the other features


def evidence(opinions: Opinions) -> tuple[list[str], Floats]:
    """Texts, and (texts + 1, FEATURES). The last row is for a text that nobody proposed."""
    pooled = opinions.pooled
    spellings: dict[str, str] = {}
    for text in (*list(pooled)[:_FROM_LOOKS], *list(opinions.cuts)[:_FROM_CUTS], "", NO_NUMBER):
        spellings.setdefault(sense(text), text)
    chances, cuts = _by_sense(pooled), _by_sense(opinions.cuts)
    # A voice that was not asked is taken to agree with the first that was.
    asked = {name: _by_sense(belief) for name, belief in opinions.looks.items()}
    looks = {name: asked.get(name) or next(iter(asked.values())) for name in _LOOKS}
    firsts = {next(iter(look)) for look in asked.values()}
    templates, fit = _by_sense(opinions.templates), opinions.cut_fit
    rows = []
    for text in spellings:
        logs = {name: math.log(look.get(text, 0) + _FLOOR) for name, look in looks.items()}
        chance = chances.get(text, 0)
        by_cuts = math.log(cuts.get(text, 0) + _CUTS_FLOOR) if cuts else 0
        rows.append(
            logs
            | {
                "pooled": math.log(chance + _FLOOR),
                "pooled odds": max(log_odds(chance), 0),
                "network odds": max(log_odds(looks["network"].get(text, 0)), 0),
                "first in every look": firsts == {text},
                "least sure look": min(logs.values()),
                "cuts": by_cuts,
                "cuts, by their fit": by_cuts * fit,
                "templates": _TEMPLATE_SCALE * templates.get(text, 0),
                "blank": not text,
                "blank: ink in the middle": 0 if text else _middle_ink(opinions.ink),
                "no number": text == NO_NUMBER,
                "separators": text.count("."),
            }
        )
    spread = -sum(p * math.log(p + 1e-9) for p in pooled.values() if p > 0)
    rows.append(
        {
            "other": 1,
            "other: spread": math.sqrt(max(spread, 0)),
            "other: length": math.log(1 + len(next(iter(pooled)))),
            "other: poor cuts": bool(cuts) * (1 - fit),
        }
    )
    table = np.array([[row.get(name, 0) for name in FEATURES] for row in rows], float)
    return list(spellings.values()), table


def _middle_ink(ink: FieldInk) -> float:
    """On a log scale. The network is shown faint grain at full strength, and cannot know this."""
    height, width = ink.layers.shape[:2]
    areas = [(width // 5, height // 3, width - width // 5, height - height // 4)]
    # In a loose cell the number may stand anywhere. What reaches a rule is a neighbour's.
    edge = 0.2 * min(height, width)
    for line in ink.lines:
        x, y = (line.left + line.right) / 2, (line.top + line.bottom) / 2
        if 1.5 * edge < y < height - edge and edge < x < width - edge:
            areas.append((int(line.left), int(line.top), int(line.right), int(line.bottom)))
    # With the rules left in, since a plain 1 may have been taken for one.
    writing = cv2.blur(np.ascontiguousarray(ink.layers[..., 0]), (3, 3))
    return math.log((max(int(writing[t:b, a:z].max()) for a, t, z, b in areas) + 2) / 30)


def _by_sense(belief: Belief) -> Belief:
    return {sense(text): value for text, value in belief.items()}
