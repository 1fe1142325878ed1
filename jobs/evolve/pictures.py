"""The contact sheet of the templates, and the plot of their progress, as PNG files."""

import io
import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from tallyhand.kernels.base import Floats
from tallyhand.kernels.templates import surfaces

_COLUMNS = 25


def contact_sheet(templates: Floats) -> bytes:
    """Every template's surface at half size, a band of rows for each class."""
    columns = min(_COLUMNS, templates.shape[1])
    bands = []
    for one_class in templates:
        tiles = surfaces(one_class)[:, ::2, ::2]
        tiles = np.pad(tiles, ((0, -len(tiles) % columns), (1, 1), (1, 1)))
        rows = [np.hstack(list(tiles[i : i + columns])) for i in range(0, len(tiles), columns)]
        bands.append(np.pad(np.vstack(rows), ((4, 4), (0, 0))))
    ink = np.clip(np.vstack(bands) / (math.e / 2), 0, 1)
    file = io.BytesIO()
    Image.fromarray((255 * (1 - ink)).astype(np.uint8)).save(file, "PNG")
    return file.getvalue()


def progress_plot(fitness: Floats, accuracy: Floats) -> bytes:
    """Each class's fitness, and the validation accuracy, by generation."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    marker = "." if len(accuracy) < 20 else ""
    for label, row in enumerate(fitness):
        left.plot(row - row[0], label=str(label), marker=marker)
    left.legend(title="digit", ncols=5, fontsize="small", columnspacing=1, handlelength=1)
    left.set_ylabel("fitness gained since extraction")
    right.plot(100 * accuracy, marker=marker, color="black")
    right.set_ylabel("validation accuracy, %")
    if np.isnan(accuracy).all():
        right.text(
            0.5, 0.5, "too few digits to keep any aside", ha="center", transform=right.transAxes
        )
    for axes in (left, right):
        axes.set_xlabel("generation")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    return file.getvalue()
