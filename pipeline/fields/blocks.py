"""Neighbouring cells drawn as one straight picture, so that their ink can be judged together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.ink import Box, ink_map, without_ruling
from tallyhand.pipeline.placement import Cell, Placement, resized

UNIT = 40
"""A block's usual row is this many pixels high. Lengths "in rows" are multiples of it."""
_SIDE, _END = 1.5, 0.9  # in rows: enough of the unread neighbours to weigh their writing
_ADJOINING = 0.35  # in rows: columns any closer share a rule
_DARKEST_PAPER = 40
_WIDEST = 400  # in rows, far more than any sheet's width

Slot = tuple[int, int]
"""A row and a column of a block."""


@dataclass(frozen=True)
class Block:
    """A grid of slots. The outer ones, and those between columns that are read, hold no cell."""

    cells: dict[Slot, Cell]
    xs: Ints
    ys: Ints
    """The slots' edges, from 0 to the picture's size."""
    gray: Gray
    ink: Gray
    rules: Gray
    """The strength of the printed rule at or beside each pixel."""
    writing: Gray

    def box(self, slot: Slot) -> Box:
        """From rule to rule."""
        (row, column), x, y = slot, self.xs.item, self.ys.item
        return Box(x(column), y(row), x(column + 1), y(row + 1))

    def area(self, slot: Slot, inset: int = 0) -> tuple[slice, slice]:
        """A slot's pixels."""
        return self.around(self.box(slot), -inset)

    def around(self, box: Box, margin: int) -> tuple[slice, slice]:
        """A box's pixels and a margin, as far as the picture goes."""
        (left, top, right, bottom), (height, width) = map(int, box), self.ink.shape
        return (
            slice(max(top - margin, 0), min(bottom + margin, height)),
            slice(max(left - margin, 0), min(right + margin, width)),
        )

    def is_dark(self, slot: Slot) -> bool:
        """Whether a blot or a hole hides the cell. So wide a patch passes for paper in `ink`."""
        around = self.gray[self.around(self.box(slot), UNIT)][::4, ::4]
        inner = self.gray[self.area(slot, UNIT // 4)]
        return bool(not inner.size or inner.mean() < max(around.max() / 2, _DARKEST_PAPER))


def blocks(page: Gray, placement: Placement) -> Iterator[Block]:
    """One for each run of a table's columns, and for each single field. Combs are in none."""
    plain = [cell for cell in placement.cells if cell.expected.cells is None]
    for cell in plain:
        if cell.row is None:
            yield _block(page, [[cell]])
    for table in placement.layout.tables.values():
        names = sorted(table.columns, key=lambda name: table.columns[name].x)
        columns = [[cell for cell in plain if cell.field == name] for name in names]
        run: list[list[Cell]] = []
        for column in filter(None, columns):
            if run and _gap(run[-1], column) is None:
                yield _block(page, run)
                run = []
            run.append(column)
        if run:
            yield _block(page, run)


def _side(column: Sequence[Cell], side: int) -> Floats:
    """(rows + 1, 2): where the level rules meet the column's left (0) or right (1) rule."""
    return np.array([cell.corners[0, side] for cell in column] + [column[-1].corners[1, side]])


def _row_height(side: Floats) -> float:
    return max(float(np.median(np.linalg.norm(np.diff(side, axis=0), axis=1))), 1.0)


def _gap(left: Sequence[Cell], right: Sequence[Cell]) -> float | None:
    """Between two columns, in rows. None if they lie far apart, overlap or are out of step."""
    edge = _side(left, 1)
    across = edge - _side(left, 0)
    across /= np.linalg.norm(across, axis=1, keepdims=True).clip(1e-6)
    step = (_side(right, 0) - edge) / _row_height(edge)
    gap = float(np.median((step * across).sum(axis=1)))
    aside = abs(step[:, 1] * across[:, 0] - step[:, 0] * across[:, 1]).max()
    return gap if -_ADJOINING < gap < 2 * _SIDE and aside < _ADJOINING else None


def _block(page: Gray, columns: Sequence[Sequence[Cell]]) -> Block:
    sides, cells = [_side(columns[0], 0)], dict[Slot, Cell]()
    for index, column in enumerate(columns):
        if index and (_gap(columns[index - 1], column) or 0) >= _ADJOINING:
            sides.append(_side(column, 0))
        cells |= {(row, len(sides)): cell for row, cell in enumerate(column, 1)}
        sides.append(_side(column, 1))
    mesh = np.stack(sides, axis=1)
    widths, heights = (
        np.linalg.norm(np.diff(mesh, axis=axis), axis=2).mean(axis=1 - axis) for axis in (1, 0)
    )
    scale = UNIT / max(_row_height(sides[0]), widths.sum() / _WIDEST, heights.sum() / _WIDEST)
    xs, ys = _edges(widths * scale, _SIDE), _edges(heights * scale, _END)
    gray = _drawn(page, mesh, xs, ys, scale)
    ink = ink_map(gray, reach=UNIT // 2)
    return Block(cells, xs, ys, gray, ink, *without_ruling(ink, xs[1:-1], ys[1:-1], UNIT))


def _edges(sizes: Floats, margin: float) -> Ints:
    return np.cumsum([0, margin * UNIT, *sizes.clip(2), margin * UNIT]).round().astype(int)


def _drawn(page: Gray, mesh: Floats, xs: Ints, ys: Ints, scale: float) -> Gray:
    down, across = _weights(ys), _weights(xs)
    rim = np.einsum("yr,rcp,xc->yxp", down[[0, -1]], mesh, across[[0, -1]]).reshape(-1, 2)
    points = np.vstack([rim, mesh.reshape(-1, 2)])
    size = np.array(page.shape[::-1])
    low = (points.min(axis=0) - UNIT).astype(int).clip(0, size - 1)
    high = (points.max(axis=0) + UNIT).astype(int).clip(low + 1, size)
    part, mesh = page[low[1] : high[1], low[0] : high[0]], mesh - low
    if scale < 0.6:  # thin strokes would fall between the samples
        part = resized(part, scale)
        mesh = (mesh + 0.5) * (part.shape[::-1] / (high - low)) - 0.5
    x, y = (down @ (mesh[..., axis].astype(np.float32) @ across.T) for axis in (0, 1))
    return cv2.remap(part, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _weights(edges: Ints) -> Floats:
    """(pixels, rules): each pixel's place between the two nearest rules, or beyond the last."""
    rules, pixels = edges[1:-1], np.arange(edges[-1])
    before = (np.searchsorted(rules, pixels, "right") - 1).clip(0, len(rules) - 2)
    share = (pixels - rules[before]) / np.diff(rules)[before]
    weights = np.zeros((len(pixels), len(rules)), np.float32)
    weights[pixels, before], weights[pixels, before + 1] = 1 - share, share
    return weights
