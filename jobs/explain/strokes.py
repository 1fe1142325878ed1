"""How Lei, Ha and Jayarathna take a line apart, and how Jou and Jayarathna describe strokes."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from tallyhand.kernels.base import Floats, Gray, Ints, Mask
from tallyhand.kernels.cuts import cut_blots, line_strokes, partial_images, stroke_width
from tallyhand.kernels.features import FEATURES, KINDS, TERMS, Strokes, Thresholds
from tallyhand.kernels.skeleton import skeleton_graph
from tallyhand.pipeline.fields import LINE_HEIGHT, Line
from tallyhand.pipeline.segment import ContourCutter, Pieces

from .sheet import COLOURS, Panel, dots, legend, pale

_PRIMITIVES = ("loop", "horizontal", "vertical", "C-like", "D-like")


def contour_panels(cutter: ContourCutter, line: Line) -> list[Panel]:
    """Lei's contours, cutting lines and projection."""
    return [
        Panel("Upper and lower contours, and cutting lines", partial(_contours, cutter, line)),
        Panel("Ink in each column, and twice the stroke width", partial(_projection, line.mask)),
    ]


def segment_panels(pieces: Pieces) -> list[Panel]:
    """Ha's partial images and segments."""
    mask = pieces.line.mask
    return [
        Panel("Partial images", partial(_numbered, mask, partial_images(mask))),
        _grown(pieces, "a possible dummy"),
    ]


def junction_panels(pieces: Pieces) -> list[Panel]:
    """Jayarathna's major and minor strokes."""
    return [
        Panel("Correlation area, junctions and strokes", partial(_strokes, pieces.line)),
        _grown(pieces, "a possible connection"),
    ]


def terms_panel(character: str, terms: Gray) -> Panel:
    """A character's linguistic terms, a column for each segment."""

    def draw(axes: Axes) -> None:
        axes.imshow(terms.T, cmap="Blues", vmin=0, vmax=1.6 * len(TERMS), aspect="auto")
        axes.set_axis_on()
        axes.set_xticks([])
        axes.set_yticks(range(len(FEATURES)), FEATURES, size=7)
        for (segment, feature), term in np.ndenumerate(terms):
            axes.text(segment, feature, TERMS[term], size=7, ha="center", va="center")

    return Panel(f"The fuzzy features of the segments of {character}", draw)


def primitives_panel(strokes: Strokes, thresholds: Thresholds) -> Panel:
    """Jou's feature points and primitives."""

    def draw(axes: Axes) -> None:
        for kind, path in strokes.primitives(thresholds):
            dots(axes, path, _PRIMITIVES[KINDS.index(kind)], COLOURS[KINDS.index(kind)], size=4)
        dots(axes, strokes.terminals, "terminal", "black", "o", 7)
        dots(axes, strokes.intersections, "intersection", "black", "X", 8)
        dots(axes, strokes.directional, "directional", "black", "+", 9)
        axes.set(aspect="equal", xlim=(-0.5, 1.5), ylim=(1.1, -0.1))
        legend(axes)

    return Panel("Feature points and stroke primitives", draw)


def _contours(cutter: ContourCutter, line: Line, axes: Axes) -> None:
    pale(axes, line.mask)
    for blot, cuts in cut_blots(cutter.traced(line), LINE_HEIGHT, cutter.density):
        axes.plot(*blot.top.T, color=COLOURS[0], lw=1.2)
        axes.plot(*blot.bottom.T, color=COLOURS[2], lw=1.2)
        for cut in cuts:
            axes.plot(*cut.line.T, color=COLOURS[1], lw=0.7, marker="o", markersize=2)


def _projection(mask: Mask, axes: Axes) -> None:
    axes.stairs(mask.sum(axis=0), fill=True, color=COLOURS[-1])
    axes.axhline(2 * stroke_width(mask), color=COLOURS[1])


def _grown(pieces: Pieces, spare: str) -> Panel:
    def draw(axes: Axes) -> None:
        _numbered(pieces.line.mask, pieces.ranks, axes)
        for segment in np.flatnonzero(pieces.grades == 1):
            own = np.argwhere(pieces.line.mask & (pieces.ranks == segment))
            dots(axes, own[[len(own) // 2]], spare, "black", "x", 6)
        legend(axes)

    return Panel(f"{len(pieces.borders) - 1} segments, grown back into ink", draw)


def _numbered(mask: Mask, numbers: Ints, axes: Axes) -> None:
    colours: Floats = colormaps["tab10"](numbers % 10)
    axes.imshow(np.where(mask[..., None], colours, 1))


def _strokes(line: Line, axes: Axes) -> None:
    graph = skeleton_graph(line.skeleton)
    pale(axes, line.mask)
    for points, major in zip(*line_strokes(graph), strict=True):
        dots(axes, points, "major" if major else "minor", COLOURS[0 if major else 4])
    dots(axes, graph.forks, "junction", COLOURS[1], "o", 6)
    pixels = np.argwhere(line.skeleton)[:, ::-1]
    axes.add_patch(Rectangle(pixels.min(axis=0), *np.ptp(pixels, axis=0), fill=False, ls=":"))
    legend(axes)
