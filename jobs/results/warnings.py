"""What a folder's confidences, and its runs, say of how far to trust it."""

import math
from collections.abc import Sequence

from .summary import DOUBTS, total

_LEAST_FIELDS = 30  # fewer say too little of an archive
_NOTABLE_DROP = 0.05  # of the accepted share
# Stray marks in a form's empty columns pull its mean down, but leave its middle field sure. As a
# share of the usual mean doubt, the middle doubt was 0.03 to 0.3 on training sheets of the ready
# forms, and 0.8 and 3.5 in two unseen archives.
_UNFAMILIAR_DOUBT = 0.5


def assurance(summary: dict, run: dict | None) -> dict:
    """`unlike_calibration` is None where there are too few fields, or the model has no record.

    It and the `mean` are of the fields that the run's first model read: the numbers.
    """
    accepted, run = total(summary, "accepted"), run or {}
    parts = (part["by model"].get(run.get("model")) for part in summary["parts"].values())
    own = [*filter(None, parts)]
    count, first, second = (sum(part["sums"][power] for part in own) for power in range(3))
    usual, unlike, mean = run.get("usual_confidence"), None, first / max(count, 1)
    if usual is not None and count >= _LEAST_FIELDS:
        error = math.sqrt(max(second / count - mean**2, 0) / count)
        bar = min(DOUBTS, key=lambda doubt: abs(doubt - _UNFAMILIAR_DOUBT * (1 - usual)))
        doubted = sum(part["doubted"][DOUBTS.index(bar)] for part in own)
        unlike = mean + 2 * error < usual and doubted > count / 2
    return {
        "mean": round(mean, 6) if count else None,
        "usual": usual,
        "unlike_calibration": unlike,
        "expected_error_among_accepted": (
            round(1 - total(summary, "accepted confidence") / accepted, 6) if accepted else None
        ),
    }


def accepted_share_drop(runs: Sequence[dict]) -> str | None:
    """Whether the last run that read anything accepted clearly less than those before it."""
    counted = [run for run in runs if _inked(run)]
    earlier = [run for run in counted[:-1] if run["max_error"] == counted[-1]["max_error"]]
    if not earlier:
        return None
    last, before = counted[-1], sum(map(_inked, earlier))
    usual = sum(run["fields"]["accepted"] for run in earlier) / before
    share = last["fields"]["accepted"] / _inked(last)
    pooled = (usual * before + last["fields"]["accepted"]) / (before + _inked(last))
    chance = 3 * math.sqrt(pooled * (1 - pooled) * (1 / before + 1 / _inked(last)))
    if usual - share <= max(_NOTABLE_DROP, chance):
        return None
    return (
        f"the accepted share dropped: run {last['run']} accepted {share:.0%} of its fields with "
        f"ink, against {usual:.0%} in earlier runs; look at its scans"
    )


def _inked(run: dict) -> int:
    return sum(count for status, count in run.get("fields", {}).items() if status != "blank")
