"""What the network sees, and what each voice of `combined` thinks."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.readers.combined import CombinedReader
from tallyhand.pipeline.readers.network import NO_NUMBER, Belief, sense

from .sheet import Panel, picture

_TEXTS_SHOWN = 4


def network_panels(field: Gray) -> list[Panel]:
    """The two layers of the network's view."""
    view = 255 - find_ink(field).first_view
    return [
        Panel("All the ink, as the network sees it", lambda axes: picture(axes, view[..., 0])),
        Panel("The same without rules", lambda axes: picture(axes, view[..., 1])),
    ]


def opinions_panel(reader: CombinedReader, field: Gray) -> tuple[Panel, bool]:
    """And whether the field was doubtful enough to be cut."""
    (opinions,) = reader.panel.opinions([field])
    reading = reader.reading(opinions)
    weighed = {c.text: c.confidence for c in reading.candidates}
    weighed |= {"": reading.blank, NO_NUMBER: reading.no_number}
    asked = {"glance": opinions.glance, **opinions.looks, "cuts": opinions.cuts}
    beliefs = {voice: belief for voice, belief in asked.items() if belief}
    texts = sorted(weighed, key=lambda text: -weighed[text])[:_TEXTS_SHOWN]
    draw = partial(_table, texts, beliefs | {"weighed": weighed})
    return Panel("The voices that were asked, in percent", draw), bool(opinions.cuts)


def _table(texts: list[str], beliefs: dict[str, Belief], axes: Axes) -> None:
    by_sense = [{sense(text): p for text, p in belief.items()} for belief in beliefs.values()]
    values = np.array([[belief.get(sense(text), 0) for text in texts] for belief in by_sense])
    axes.imshow(values, cmap="Blues", vmin=0, vmax=1.6)
    axes.set_axis_on()
    axes.set_xticks(range(len(texts)), [{"": "blank", NO_NUMBER: "mark"}.get(t, t) for t in texts])
    axes.set_yticks(range(len(beliefs)), list(beliefs))
    for (row, column), value in np.ndenumerate(values):
        axes.text(column, row, f"{100 * value:.1f}", size=8, ha="center", va="center")
