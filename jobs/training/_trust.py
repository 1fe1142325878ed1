"""From calibrated confidences to the thresholds that `--max-error` stands for."""

from collections.abc import Sequence

import numpy as np

from tallyhand.kernels._types import Floats
from tallyhand.pipeline.readers._trust import ERRORS, Trust

_LEAST_FIELDS = 100
# Below this, an accepted field would be likelier wrong than right.
_LOWEST_THRESHOLD = 0.5


def fit_trust(known: Sequence[Floats], unseen: Sequence[Floats] = ()) -> Trust:
    """From the confidences of written fields, by archive: `known` ones, of which other groups
    were trained on, and wholly `unseen` ones. An archive that is too small has no say."""
    known, unseen = ([a for a in kind if len(a) >= _LEAST_FIELDS] for kind in (known, unseen))
    if not known and not unseen:
        return Trust()
    thresholds = [max(lowest_safe(a, error) for a in (*known, *unseen)) for error in ERRORS]
    usual = round(min(float(archive.mean()) for archive in known or unseen), 4)
    return Trust(tuple(round(threshold, 6) for threshold in thresholds), usual)


def lowest_safe(confidences: Floats, max_error: float) -> float:
    """The threshold that accepts most while the mean risk of what it accepts is `max_error`."""
    ranked = np.sort(confidences)[::-1]
    safe = ranked[np.cumsum(1 - ranked) <= max_error * np.arange(1, len(ranked) + 1)]
    return max(min(float(safe.min(initial=1)), 1 - max_error), _LOWEST_THRESHOLD)
