"""One word in one hand looks the same all down a sheet, so cells that look alike vote together.

It is no prior: a word that stands once has no look-alike, and is left as it was read.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tallyhand.pipeline.base import DITTO, Candidate, Reading

from .checks import Key
from .steering import clear_text, unlisted

# The likeness from which a cell counts, and at which it counts in full. Chosen on training sheets
# that the recogniser had not learnt from: any lower, and common words outvoted rare ones.
_ALIKE, _SAME = 0.72, 0.85
_FLOOR = 1e-3
_UNLISTED = ""


def with_look_alikes(
    keys: Sequence[Key], own: Mapping[Key, Reading], settled: Mapping[Key, Reading]
) -> dict[Key, Reading]:
    """The `own` readings of cells of one vocabulary, weighed by their look-alikes' `settled` ones.

    Candidates are meanings. A cell only chooses among what its own ink allows.
    """
    keys = [key for key in keys if own[key].embedding is not None and own[key].blank < 0.5]
    if len(keys) < 2:
        return {}
    looks = np.array([own[key].embedding for key in keys])
    weights = ((looks @ looks.T - _ALIKE) / (_SAME - _ALIKE)).clip(0, 1) * (1 - np.eye(len(keys)))
    shares = [_shares(settled[key]) for key in keys]
    place = {text: n for n, text in enumerate({t: None for k in keys for t in _shares(own[k])})}
    votes = weights @ np.array([[each.get(text, 0) for text in place] for each in shares])
    return {
        key: _weighed(own[key], {t: vote[place[t]] for t in _shares(own[key])}, count)
        for key, vote, count in zip(keys, votes.tolist(), weights.sum(axis=1).tolist(), strict=True)
    }


def _shares(reading: Reading) -> dict[str, float]:
    """Given that something is written."""
    chances = {candidate.text: candidate.confidence for candidate in reading.candidates}
    chances |= {DITTO: reading.ditto, _UNLISTED: unlisted(reading)}
    total = max(sum(chances.values()), 1e-300)
    return {text: chance / total for text, chance in chances.items()}


def _weighed(reading: Reading, votes: Mapping[str, float], count: float) -> Reading:
    company, shares = count / (1 + count), _shares(reading)
    odds = {
        text: share * (votes[text] / max(count, 1e-9) + _FLOOR) ** company
        for text, share in shares.items()
    }
    scale = (1 - reading.blank) / sum(odds.values())
    ditto, other, first = odds.pop(DITTO) * scale, odds.pop(_UNLISTED) * scale, clear_text(reading)
    order = sorted(odds, key=lambda text: (text != first, -odds[text]))
    return replace(
        reading,
        candidates=tuple(Candidate(text, odds[text] * scale) for text in order),
        ditto=ditto,
        no_number=ditto,
        free=reading.free and replace(reading.free, confidence=other),
    )
