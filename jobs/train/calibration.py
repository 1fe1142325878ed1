"""Making confidence a probability, on fields that were not learnt from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from tallyhand.kernels.base import Floats
from tallyhand.pipeline.base import Reading
from tallyhand.pipeline.weights import ERRORS, Trust

from .held_out import HeldOut

_LEAST_FIELDS = 100
# Below this, an accepted field would be likelier wrong than right.
_LOWEST_THRESHOLD = 0.5

_LEAST_OF_EACH_OUTCOME = 20
_MOST_LABEL_ERRORS = 0.04
# In fields: wrong labels are believed in only where this many more would not explain as well.
_DOUBT_OF_LABEL_ERRORS = 150
_SHRINKAGE = 2.0


@dataclass(frozen=True)
class Choice:
    """What one field may say, with the reader's favourite first and "anything else" last."""

    evidence: Floats
    """(options, features)"""
    labelled: int
    archive: str | None
    """None where the label is sure."""


def fit_weights(
    choices: Sequence[Choice], start: Floats, least: int = _LEAST_OF_EACH_OUTCOME
) -> tuple[Floats, dict[str, float]] | None:
    """Softmax weights, drawn a little to `start`, and each archive's share of wrong labels.

    Wrong labels look like errors at every confidence, and would flatten the whole curve, so the
    fit allows each archive some. None unless `least` fields are right, and as many wrong.
    """
    labelled = torch.tensor([choice.labelled for choice in choices])
    if min((labelled == 0).sum(), (labelled > 0).sum()) < least:
        return None
    rows = [torch.tensor(choice.evidence, dtype=torch.float64) for choice in choices]
    evidence = torch.nn.utils.rnn.pad_sequence(rows, batch_first=True)
    counts = torch.tensor([len(row) for row in rows])
    absent = torch.arange(evidence.shape[1]) >= counts[:, None]
    names = sorted({choice.archive for choice in choices if choice.archive is not None})
    origin = torch.tensor([names.index(c.archive) if c.archive else -1 for c in choices])
    # A wrong label is mostly no reading that was proposed.
    slip = 0.3 * (labelled > 0) / (counts - 1) + 0.7 * (labelled == counts - 1)

    first = torch.tensor(start, dtype=torch.float64)
    weights = first.clone().requires_grad_()
    noise = torch.full((len(names),), -2.0, dtype=torch.float64, requires_grad=True)
    optimiser = torch.optim.LBFGS([weights, noise], max_iter=200, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        chances = (evidence @ weights).masked_fill(absent, -torch.inf).softmax(1)
        shares = _MOST_LABEL_ERRORS * noise.sigmoid()
        wrong = torch.nn.functional.pad(shares, (0, 1))[origin]
        likely = (1 - wrong) * chances.gather(1, labelled[:, None])[:, 0] + wrong * slip
        total = -(likely + 1e-12).log().sum() + _DOUBT_OF_LABEL_ERRORS * shares.sum()
        total = total + _SHRINKAGE * ((weights - first) ** 2).sum()
        total.backward()
        return total

    optimiser.step(loss)
    shares = (_MOST_LABEL_ERRORS * noise.sigmoid()).detach().numpy().round(4)
    return weights.detach().numpy().round(4), dict(zip(names, shares.tolist(), strict=True))


def choice_of(evidence: Floats, labelled: int, held_out: HeldOut) -> Choice:
    """Made fields have no wrong labels, so they are given no archive."""
    return Choice(evidence, labelled, None if held_out.kind == "made" else held_out.archive)


def trust_of(readings: Sequence[tuple[HeldOut, Sequence[Reading]]]) -> Trust:
    """From the calibrated readings of each set of held-out fields."""

    def confidences(kind: str) -> list[Floats]:
        return [
            np.array([r.candidates[0].confidence for r in found if r.holds_a_number])
            for held_out, found in readings
            if held_out.kind == kind
        ]

    return fit_trust(confidences("known"), confidences("unseen"))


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
