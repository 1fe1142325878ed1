"""The steps of the readers of one isolated digit."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from tallyhand.kernels.base import Floats, Gray, Mask
from tallyhand.kernels.features import (
    SEGMENT_TYPES,
    Thresholds,
    digit_graph,
    directional_features,
    find_strokes,
    intensity_features,
    structural_features,
)
from tallyhand.kernels.templates import class_scores, digit_map, find_mark, normalize_size
from tallyhand.pipeline.classify import ZONED, PrimitiveTree, mark_features
from tallyhand.pipeline.readers.papers import DigitReader
from tallyhand.pipeline.readers.templates import TemplateReader

from .sheet import Panel, dots, pale
from .strokes import primitives_panel


def module_panels(reader: DigitReader, field: Gray) -> list[Panel]:
    """What each module, or Jou's tree, makes of the digit."""
    ink = find_mark(field).ink
    if ink is None:
        return []
    outputs = partial(_table, reader.classifier.opinions([ink]))
    if isinstance(reader.classifier, PrimitiveTree):
        strokes = primitives_panel(find_strokes(ink), Thresholds(*reader.classifier.thresholds))
        return [strokes, Panel("The training digits in its leaf of the tree", outputs)]
    digit = normalize_size(ink)
    edges = np.hstack([*directional_features(digit[ZONED]).reshape(4, 4, 4)])
    types = [SEGMENT_TYPES[int(kind) - 1] for kind in structural_features(digit)[:-1:4] if kind]
    return [
        Panel(f"Structure: {', '.join(types[:4])}", partial(_segments, digit)),
        Panel("Intensity", partial(_shades, intensity_features(digit[ZONED]).reshape(8, 8))),
        Panel("Edges: level, upright and the two diagonals", partial(_shades, edges)),
        Panel("Distance map, for the templates", partial(_shades, digit_map(ink))),
        Panel("Each module's outputs", outputs),
    ]


def template_panels(reader: TemplateReader, field: Gray) -> list[Panel]:
    """The digit's distance map, and its likeness to each class."""
    ink = find_mark(field).ink
    if ink is None:
        return []
    scores = {
        "similarity": class_scores(reader.templates, mark_features([ink])),
        "probability": reader.probabilities([ink]),
    }
    return [
        Panel("Distance map", partial(_shades, digit_map(ink))),
        Panel("The best template of each class", partial(_table, scores)),
    ]


def _segments(digit: Mask, axes: Axes) -> None:
    graph = digit_graph(digit)
    pale(axes, digit)
    for index in range(len(graph.joints)):
        dots(axes, graph.segment(index), "", f"C{index}", size=3)


def _shades(values: Floats, axes: Axes) -> None:
    axes.imshow(values, cmap="gray_r")


def _table(outputs: dict[str, Floats], axes: Axes) -> None:
    values = np.concatenate([*outputs.values()])
    axes.imshow(values, cmap="Blues", vmin=0, vmax=1.6)
    axes.set_axis_on()
    axes.set_xticks(range(10))
    axes.set_yticks(range(len(outputs)), list(outputs))
    for (row, digit), value in np.ndenumerate(values):
        axes.text(digit, row, f"{100 * value:.0f}", size=7.5, ha="center", va="center")
