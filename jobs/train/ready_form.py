"""What a ready layout needs instead of a scan, from two sheets of its form.

python -m tallyhand.jobs.train.ready_form NAME LEFT RIGHT SHEET OTHER_SHEET

The layout's positions are pixels of SHEET, where the table runs from LEFT to RIGHT.
"""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import safetensors.numpy
from scipy.ndimage import find_objects, label
from scipy.signal import find_peaks

from tallyhand.kernels.base import Floats, Gray
from tallyhand.kernels.ink import band_profiles, chain_of_rules, upright_lines
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import FORMS
from tallyhand.pipeline.placement import (
    FEATURE_SIDES,
    ROW,
    Region,
    find_features,
    flatten,
    project,
    register,
)

_END_ROWS = 4
_ROWS_FOR_COLUMNS = 8
_SAME_PRINT = 0.85


def main(name: str, left: float, right: float, sheet: Gray, other: Gray) -> None:
    (table,) = tomllib.loads((FORMS / f"{name}.toml").read_text())["tables"].values()
    (head, foot), rows = table["y"], table["rows"]
    pitch = (foot - head) / rows
    end = _END_ROWS * pitch
    region = Region(left - pitch / 2, head - end, right + pitch / 2, foot + end, ROW / pitch)
    found = np.array([*_rules(region.ink(sheet, np.eye(3)), rows)])
    ends = region.to_page(found[:, :4].reshape(-1, 2, 2), np.eye(3)).reshape(-1, 4)
    looks = np.column_stack([np.full(len(found), pitch / 14), 255 * found[:, 4].clip(0.15, 1)])
    arrays = {
        "size": np.array(sheet.shape[::-1]),
        "rules": np.hstack([ends, looks]).round().astype("i4"),
    }
    transform, _ = next(register(*(find_features(s, FEATURE_SIDES[1]) for s in (sheet, other))))
    for side in FEATURE_SIDES:
        ours, theirs = find_features(sheet, side), find_features(other, side)
        apart = np.linalg.norm(project(transform, ours.points)[:, None] - theirs.points, axis=2)
        likeness = np.where(apart < 12 * theirs.pixel, ours.descriptors @ theirs.descriptors.T, 0)
        x, y = ours.points.T
        # Handwriting differs between two sheets, and the rows are left out altogether.
        kept = (likeness.max(axis=1) > _SAME_PRINT) & ~(
            (y > head) & (y < foot) & (x > left) & (x < right)
        )
        arrays[f"points/{side}"] = ours.points[kept].astype("f4")
        arrays[f"descriptors/{side}"] = (255 * ours.descriptors[kept]).round().astype("u1")
    safetensors.numpy.save_file(arrays, FORMS / f"{name}.safetensors")


def _rules(ink: Gray, rows: int) -> Iterator[tuple[float, ...]]:
    """Two ends and a strength each, as they would lie on a flat sheet."""
    head, foot = _END_ROWS * ROW, (_END_ROWS + rows) * ROW
    flat = flatten(ink, np.array([head, foot]), np.zeros(1), np.zeros(1))
    profile, width = band_profiles(flat.level.T, 1)[0], ink.shape[1] - ROW // 2
    strength = (profile / np.percentile(profile, 96)).clip(0, 1)
    start = np.where(abs(np.arange(len(profile)) - head) < ROW / 3, 0, -np.inf)
    chain = chain_of_rules(strength, start, rows + 1, ROW)
    for y in chain:
        yield ROW // 2, y, width, y, flat.level[y].mean() ** 2
    for y in find_peaks(strength, height=0.25, distance=4)[0]:
        if not chain[0] - 4 < y < chain[-1] + 4:
            for first, last in _runs(flat.level[max(y - 1, 0) : y + 2].max(axis=0), 2 * ROW):
                yield first, y, last, y, flat.level[y, first:last].mean() ** 2
    # Near the head, where the sheet has not yet drifted from the layout's positions.
    upright = upright_lines(flat.ink[: head + _ROWS_FOR_COLUMNS * ROW], 3 * ROW // 2)
    columns = band_profiles(upright[head - ROW :], 1)[0]
    for x in find_peaks(columns, height=0.2 * np.percentile(columns, 98), distance=ROW // 3)[0]:
        along = upright[:, max(x - 2, 0) : x + 3].max(axis=1)
        top = min((first for first, last in _runs(along, ROW) if last > head - ROW), default=head)
        yield x, min(top, head), x, chain[-1], np.median(along[head:]) ** 2


def _runs(along: Floats, shortest: int) -> list[tuple[int, int]]:
    present = cv2.blur(along[None], (9, 1))[0] > 0.2
    runs = ((run.start, run.stop - 1) for (run,) in find_objects(label(present)[0]))
    return [(first, last) for first, last in runs if last - first >= shortest]


if __name__ == "__main__":
    first_sheet, second_sheet = (decode_image(Path(name).read_bytes()) for name in sys.argv[4:6])
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]), first_sheet, second_sheet)
