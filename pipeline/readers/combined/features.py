"""The opinions of a field as numbers: a row for each thing that it may say."""

import math

import cv2
import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.fields import FieldInk
from tallyhand.pipeline.readers.network import NO_NUMBER, Belief, log_odds, sense

from .opinions import Opinions

_LOOKS = "network", "more looks", "second network", "recogniser", "recogniser again"
_OF_A_TEXT = (
    *_LOOKS,
    *("pooled", "pooled odds", "network odds", "least sure look", "first in every look"),
    *("cuts", "cuts, by their fit", "templates"),
    *("blank", "blank: ink in the middle", "no number", "separators"),
)
FEATURES = (
    *_OF_A_TEXT,
    *("other", "other: spread", "other: length", "other: poor cuts", "other: settled early"),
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
    first, firsts = next(iter(asked.values())), {next(iter(look)) for look in asked.values()}
    looks = [asked.get(name) or first for name in _LOOKS]
    templates, fit = _by_sense(opinions.templates), opinions.cut_fit
    table = np.zeros((len(spellings) + 1, len(FEATURES)))
    for row, text in zip(table, spellings, strict=False):
        logs = [math.log(look.get(text, 0) + _FLOOR) for look in looks]
        chance = chances.get(text, 0)
        by_cuts = math.log(cuts.get(text, 0) + _CUTS_FLOOR) if cuts else 0
        row[: len(_OF_A_TEXT)] = (
            *logs,
            *(math.log(chance + _FLOOR), _odds(chance), _odds(looks[0].get(text, 0))),
            *(min(logs), firsts == {text}),
            *(by_cuts, by_cuts * fit, _TEMPLATE_SCALE * templates.get(text, 0)),
            *(not text, 0 if text else _middle_ink(opinions.ink)),
            *(text == NO_NUMBER, text.count(".")),
        )
    spread = -sum(p * math.log(p + 1e-9) for p in pooled.values() if p > 0)
    length = math.log(1 + len(next(iter(pooled))))
    is_early = opinions.signs is None and next(iter(pooled)) != ""
    other = 1, math.sqrt(max(spread, 0)), length, bool(cuts) * (1 - fit), is_early
    table[-1, len(_OF_A_TEXT) :] = other
    return list(spellings.values()), table


def _odds(chance: float) -> float:
    return log_odds(chance) if chance > 0.5 else 0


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
