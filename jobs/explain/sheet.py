"""A sheet of titled panels, and what several of them draw."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tallyhand.kernels.base import Gray, Mask

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777")
_COLUMNS = 3


class Panel(NamedTuple):
    """One step of a drawing."""

    title: str
    draw: Callable[[Axes], object]


def lay_out(title: str, panels: Sequence[Panel]) -> Figure:
    """The panels in rows, under a title."""
    columns = min(len(panels), _COLUMNS)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(4.2 * max(columns, 2), 0.4 + 3 * rows), dpi=100, layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    for place, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_axis_off()
        axes.set_title(panel.title, fontsize=10)
        panel.draw(axes)
    return figure


def picture(axes: Axes, image: Gray) -> None:
    """A grey image as it is."""
    axes.imshow(image, cmap="gray", vmin=0, vmax=255)


def pale(axes: Axes, mask: Mask) -> None:
    """Ink to draw over."""
    picture(axes, np.where(mask, 205, 255).astype(np.uint8))


def dots(
    axes: Axes, points: np.ndarray, label: str, colour: str, marker: str = "s", size: float = 2
) -> None:
    """Points (n, 2) as rows and columns, under one label of the legend."""
    if len(points):
        axes.plot(points[:, 1], points[:, 0], marker, color=colour, markersize=size, label=label)


def legend(axes: Axes) -> None:
    """Below the panel, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    if once := dict(zip(labels, handles, strict=True)):
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "columnspacing": 0.8}
        axes.legend(
            once.values(), once, ncols=4, fontsize=7.5, frameon=False, handletextpad=0, **place
        )  # type: ignore[call-overload]
