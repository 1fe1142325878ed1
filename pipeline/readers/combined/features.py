"""The opinions of a field as numbers: a row for each thing that it may say."""

import math

import cv2
import numpy as np

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.fields import FieldInk
from tallyhand.pipeline.readers.network import NO_NUMBER, Belief, log_odds, sense

from .opinions import Opinions

FEATURES = (
    *("network", "more looks", "second network", "pooled", "pooled odds", "least sure look"),
    *("cuts", "cuts, by their fit", "templates"),
    *("blank", "blank: ink in the middle", "no number", "separators"),
    *("other", "other: spread", "other: length", "other: poor cuts"),
)
_FROM_LOOKS = 8
_FROM_CUTS = 2
_FLOOR = 1e-4


def evidence(opinions: Opinions) -> tuple[list[str], Floats]:
    """Texts, and (texts + 1, FEATURES). The last row is for a text that nobody proposed."""
    pooled = opinions.pooled
    spellings: dict[str, str] = {}
    for text in (*list(pooled)[:_FROM_LOOKS], *list(opinions.cuts)[:_FROM_CUTS], "", NO_NUMBER):
        spellings.setdefault(sense(text), text)
    chances, cuts = _by_sense(pooled), _by_sense(opinions.cuts)
    # A voice that was not asked is taken to agree with the network.
    looks = [_by_sense(opinions.looks.get(n, opinions.looks["network"])) for n in FEATURES[:3]]
    templates, fit = _by_sense(opinions.templates), opinions.cut_fit
    middle = _middle_ink(opinions.ink)
    rows = np.zeros((len(spellings) + 1, len(FEATURES)))
    for row, text in zip(rows, spellings, strict=False):
        logs = [math.log(look.get(text, 0) + _FLOOR) for look in looks]
        chance = chances.get(text, 0)
        by_cuts = math.log(cuts.get(text, 0) + 0.01) if cuts else 0
        row[:6] = *logs, math.log(chance + _FLOOR), max(log_odds(chance), 0), min(logs)
        row[6:9] = by_cuts, by_cuts * fit, 20 * templates.get(text, 0)
        row[9:13] = (
            not text,
            0 if text else middle,
            text == NO_NUMBER,
            text.count("."),
        )
    spread = -sum(p * math.log(p + 1e-9) for p in pooled.values() if p > 0)
    length = math.log(1 + len(next(iter(pooled))))
    rows[-1, 13:] = 1, math.sqrt(max(spread, 0)), length, bool(cuts) * (1 - fit)
    return list(spellings.values()), rows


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
