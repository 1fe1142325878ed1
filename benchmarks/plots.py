"""Whether confidence means what it says, and what each threshold would accept."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import logit

from benchmarks.outcomes import Outcomes
from tallyhand.jobs.explain.sheet import COLOURS

_BINS = (0, 0.5, 0.8, 0.95, 0.99, 1)
_TICKS = np.array([0.3, 0.5, 0.8, 0.95, 0.99, 0.999])
_LEAST_IN_BIN = 15


def draw_confidence(sets: dict[str, Outcomes]) -> Figure:
    figure = Figure(figsize=(11, 4.6), dpi=90, layout="constrained")
    reliability, trade = figure.subplots(1, 2)
    reliability.plot(logit(_TICKS), logit(_TICKS), ":", color="black")
    for (name, found), colour in zip(sets.items(), COLOURS, strict=True):
        bins = np.digitize(found.confidences, _BINS, right=True)
        points = [
            (
                found.confidences[within].mean(),
                (found.right[within].sum() + 0.5) / (within.sum() + 1),
            )
            for within in (bins == number for number in range(1, len(_BINS)))
            if within.sum() >= _LEAST_IN_BIN
        ]
        reliability.plot(*logit(points).T, "o-", color=colour, label=name)
        shares, errors = found.trade_off()
        trade.plot(100 * shares[shares > 0.1], 100 * errors[shares > 0.1], color=colour)
        chosen = found.accepted[found.written].mean(), (~found.right[found.accepted]).mean()
        trade.plot(*100 * np.array(chosen), "o", color=colour, markeredgecolor="black")
    names = [f"{100 * tick:g}" for tick in _TICKS]
    reliability.set_xticks(logit(_TICKS), names)
    reliability.set_yticks(logit(_TICKS), names)
    reliability.set(title="Reliability", xlabel="confidence, %", ylabel="agrees with the label, %")
    reliability.legend(frameon=False)
    trade.axhline(1, ls=":", color="black")
    trade.set(title="Accepted against error; the dot is the default", ylim=(0, 8))
    trade.set(xlabel="written fields accepted, %", ylabel="wrong among accepted, %")
    return figure
