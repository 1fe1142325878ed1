"""What the confidences of a whole folder say of the archive, and of what was accepted."""

import math
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tallyhand.pipeline._records import FieldStatus

COLUMNS = ("status", "confidence", "text")
_LEAST_FIELDS = 30


def assurance(readings: Iterable[pa.Table], run: dict | None) -> dict:
    """`unlike_calibration` is None where there are too few fields, or the model has no record."""
    written, accepted = np.zeros(3), np.zeros(3)
    for table in readings:
        has_text = pc.not_equal(table["text"], "")
        is_accepted = pc.equal(table["status"], FieldStatus.ACCEPTED.value)
        for moments, chosen in ((written, has_text), (accepted, is_accepted)):
            confidences = table["confidence"].filter(chosen).to_numpy()
            moments += len(confidences), confidences.sum(), (confidences**2).sum()
    count, usual, unlike = written[0], (run or {}).get("usual_confidence"), None
    mean = written[1] / max(count, 1)
    if usual is not None and count >= _LEAST_FIELDS:
        error = math.sqrt(max(written[2] / count - mean**2, 0) / count)
        unlike = bool(mean + 2 * error < usual)
    return {
        "mean": round(float(mean), 6) if count else None,
        "usual": usual,
        "unlike_calibration": unlike,
        "expected_error_among_accepted": (
            round(float(1 - accepted[1] / accepted[0]), 6) if accepted[0] else None
        ),
    }
