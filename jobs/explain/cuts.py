"""The steps of a reader that cuts: skeletons, feature points, cuts, pieces and the chosen path."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from tallyhand.kernels import skeleton
from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.cuts import SIDE, Path
from tallyhand.kernels.skeleton import skeleton_graph
from tallyhand.pipeline.classify import RuleBase
from tallyhand.pipeline.fields import Line
from tallyhand.pipeline.segment import (
    CHARACTERS,
    STRAY,
    Analyser,
    ByMean,
    ByProduct,
    ContourCutter,
    Cutter,
    JunctionCutter,
    Pieces,
    SegmentCutter,
    SkeletonCutter,
    UnionCutter,
    describe,
)

from .sheet import COLOURS, Panel, dots, legend, pale, picture
from .strokes import contour_panels, junction_panels, segment_panels, terms_panel

_LABELS = [character or "stray" for character in CHARACTERS]
_SEGMENTS = {
    "base": (skeleton.UPPER_BASE, skeleton.LOWER_BASE),
    "branch": (skeleton.UPPER_BRANCH, skeleton.LOWER_BRANCH),
    "hole": (skeleton.HOLE,),
    "gap": (skeleton.GAP,),
}
_PIECE_ROWS, _PIECE_COLUMNS = 3, 6
_NUMBERED_CUTS = 5


def cut_panels(analyser: Analyser, field: Gray) -> list[Panel]:
    """From the skeleton to the chosen path; none for a field without writing."""
    (analysis,) = analyser.analyse([field])
    line, pieces = analysis.line, analysis.pieces
    if line is None:
        return []
    panels = [Panel(f"Skeleton{_length_guess(analyser, line)}", partial(_skeleton, line))]
    if pieces is None:
        return [*panels, Panel("Too wide or too speckled to cut", lambda axes: None)]
    panels += _cutter_panels(analyser.cutter, pieces)
    title = f"The best of {len(analysis.scores)} pieces that were scored"
    panels.append(Panel(title, partial(_pieces, pieces, analysis.scores)))
    if analysis.paths:
        path = next(iter(analysis.paths.values()))
        panels.append(Panel("The chosen path", partial(_path, pieces, analysis.scores, path)))
        if isinstance(analyser.classifier, RuleBase):
            first = path.labels != STRAY
            for piece, label in zip(path.pieces[first][:2], path.labels[first], strict=False):
                panels.append(terms_panel(_LABELS[label], describe(pieces.mask(piece))))
    return panels


def _length_guess(analyser: Analyser, line: Line) -> str:
    if not isinstance(analyser.ranking, ByMean | ByProduct):
        return ""
    grades = analyser.ranking.length.grades(line)
    first, second = np.argsort(-grades)[:2]
    return f": length {first + 1} ({grades[first]:.2f}) or {second + 1} ({grades[second]:.2f})"


def _cutter_panels(cutter: Cutter, pieces: Pieces) -> list[Panel]:
    count, draw = len(pieces.borders) - 2, partial(_cuts, pieces)
    ranked = Panel(f"{count} cuts; the darker, the higher the rank", draw)
    match cutter:
        case SkeletonCutter() | UnionCutter():
            title = "Background skeleton and feature points"
            return [Panel(title, partial(_background, pieces.line)), ranked]
        case ContourCutter():
            return [*contour_panels(cutter, pieces.line), ranked]
        case SegmentCutter():
            return segment_panels(pieces)
        case JunctionCutter():
            return junction_panels(pieces)
    return [Panel(f"{count} steps of the windows", draw)]


def _skeleton(line: Line, axes: Axes) -> None:
    graph = skeleton_graph(line.skeleton)
    pale(axes, line.mask)
    dots(axes, graph.points, "segment", "black")
    dots(axes, graph.ends, "end", COLOURS[0], "o", 6)
    dots(axes, graph.forks, "fork", COLOURS[1], "o", 6)
    dots(axes, graph.corners(5, np.pi / 3), "corner", COLOURS[2], "D", 5)
    legend(axes)


def _background(line: Line, axes: Axes) -> None:
    background = skeleton.thin_background(line.mask)
    pale(axes, line.mask)
    for (name, of_kind), colour in zip(_SEGMENTS.items(), COLOURS[::2], strict=True):
        dots(axes, np.argwhere(np.isin(background.kinds, of_kind)), name, colour)
    dots(axes, background.points, "feature point", COLOURS[1], "o", 4)
    legend(axes)


def _cuts(pieces: Pieces, axes: Axes) -> None:
    pale(axes, pieces.line.mask)
    ranked = 1 + np.argsort(-pieces.grades[1:-1], kind="stable")
    graded = pieces.grades[1:-1].any()
    for rank, cut in reversed(list(enumerate(ranked))):
        colour = colormaps["Blues"](0.3 + 0.7 * 0.7**rank) if graded else COLOURS[0]
        rows = np.arange(pieces.borders.shape[1])
        axes.plot(pieces.borders[cut] - 0.5, rows, color=colour, lw=0.8 + graded * 1.6 * 0.6**rank)
        if graded and rank < _NUMBERED_CUTS:
            axes.text(
                pieces.borders[cut, -1],
                len(rows) + 3 + 3 * rank,
                str(rank + 1),
                size=8,
                ha="center",
            )


def _pieces(pieces: Pieces, scores: Floats, axes: Axes) -> None:
    shown = np.argsort(-scores.max(axis=1), kind="stable")[: _PIECE_ROWS * _PIECE_COLUMNS]
    sheet = np.full((_PIECE_ROWS * (SIDE + 10), _PIECE_COLUMNS * (SIDE + 3)), 255, np.uint8)
    for place, (piece, view) in enumerate(zip(shown, pieces.only(shown).views(), strict=True)):
        top, left = place // _PIECE_COLUMNS * (SIDE + 10), place % _PIECE_COLUMNS * (SIDE + 3)
        sheet[top : top + SIDE, left : left + SIDE] = 255 - np.maximum(
            view[..., 0], view[..., 1] // 6
        )
        text = f"{_LABELS[scores[piece].argmax()]}: {scores[piece].max():.2f}"
        axes.text(left + SIDE / 2, top + SIDE + 5, text, size=7.5, ha="center")
    picture(axes, sheet)


def _path(pieces: Pieces, scores: Floats, path: Path, axes: Axes) -> None:
    canvas = np.ones((*pieces.line.mask.shape, 3))
    for place, (piece, label) in enumerate(zip(path.pieces, path.labels, strict=True)):
        left, top, right, bottom = pieces.boxes[piece]
        colour = COLOURS[-1] if label == STRAY else COLOURS[place % (len(COLOURS) - 1)]
        canvas[top:bottom, left:right][pieces.mask(piece)] = to_rgb(colour)
        text = f"{_LABELS[label]}\n{scores[piece, label]:.2f}"
        axes.text((left + right) / 2, len(canvas), text, color=colour, ha="center", va="top")
    axes.imshow(canvas)
