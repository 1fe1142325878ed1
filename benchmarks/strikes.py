"""How well a stroke through a number is seen, and the weights that would see it best.

python -m benchmarks.strikes [--data ../shared/data]

Strokes are drawn over real training numbers, so the figures are for the data that is fitted.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
import pyarrow.parquet as pq
from scipy.optimize import minimize

from benchmarks.report import heading, line, percent, spread
from tallyhand.kernels.ink import ink_map, rescaled, straight_lines, without_ruling
from tallyhand.pipeline.fields import STRUCK_ODDS
from tallyhand.pipeline.images import decode_image

_HEIGHT, _MARGIN = 50, 5  # a table's cell, as the product looks at it
_NIST_HEIGHT = 24
_EACH_KIND = 70
_RIDGE = 0.3
# For each stroke, the ranges of the heights at which it starts and ends.
_KINDS = {
    "one stroke": [((0.35, 0.65), (0.35, 0.65))],
    "two strokes": [((0.3, 0.4), (0.3, 0.4)), ((0.6, 0.7), (0.6, 0.7))],
    "rising": [((0.8, 1.05), (-0.05, 0.2))],
    "falling": [((-0.05, 0.2), (0.8, 1.05))],
    "a cross": [((0.9, 1), (0, 0.1)), ((0, 0.1), (0.9, 1))],
    "a scribble": [((0.1, 0.9), (0.1, 0.9))] * 5,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    data, rng = parser.parse_args().data, np.random.default_rng(0)
    digits = [_digit(image) for image in _images(data / "digits" / "nist", 400)]
    census = [_cell(image) for image in _images(data / "strings" / "census_cells", 1200)]
    nist = [_string(digits, rng) for _ in range(400)]
    sets = {"census numbers, not struck": census, "NIST numbers, not struck": nist}
    for kind, strokes in _KINDS.items():
        chosen = [
            each[i] for each in (census, nist) for i in rng.permutation(len(each))[:_EACH_KIND]
        ]
        sets[kind] = [_struck(number, strokes, rng) for number in chosen if number.any()]
    found = {name: [list(straight_lines(m)) for m in masks] for name, masks in sets.items()}
    heading("writing", "numbers", "called struck")
    for name, numbers in found.items():
        called = [any(each.odds > STRUCK_ODDS for each in lines) for lines in numbers]
        line(name, str(len(called)), percent(np.mean(called)))
    labelled = [(lines, name in _KINDS) for name, numbers in found.items() for lines in numbers]
    print("\nWeights:", _fitted([pair for pair in labelled if pair[0]]))


def _images(table: Path, count: int) -> list[np.ndarray]:
    path = next(table.parent.glob(table.name + "*"))
    rows = pq.read_table(path, filters=[("split", "=", "train"), ("digits", "!=", "")])
    return [decode_image(image) for image in spread(rows["image"].to_pylist(), count)]


def _cell(image: np.ndarray) -> np.ndarray:
    ink = ink_map(rescaled(image, _HEIGHT / len(image)), 20)
    xs, ys = (np.array([_MARGIN, side - _MARGIN]) for side in ink.shape[::-1])
    writing = without_ruling(ink, xs, ys, _HEIGHT - 2 * _MARGIN)[1]
    writing = writing[_MARGIN + 1 : -_MARGIN, _MARGIN + 1 : -_MARGIN]
    return writing > max(0.4 * writing.max(), 20)


def _digit(image: np.ndarray) -> np.ndarray:
    x, y, width, height = cv2.boundingRect((image < 128).view(np.uint8))
    return rescaled(image[y : y + height, x : x + width], _NIST_HEIGHT / height) < 145


def _string(digits: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    chosen = rng.integers(len(digits), size=rng.integers(1, 5))
    return np.hstack([np.pad(digits[i], ((8, 8), (0, rng.integers(4)))) for i in chosen])


def _struck(number: np.ndarray, strokes: list, rng: np.random.Generator) -> np.ndarray:
    number = np.pad(number, ((8, 8), (12, 12)))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(number.view(np.uint8))
    ys, xs = np.nonzero(number & (stats[:, 4] >= 0.3 * stats[1:, 4].max())[labels])
    top, bottom = np.percentile(ys, (4, 96))
    left, right = np.percentile(xs, (1, 99)) + rng.uniform(0.05, 0.4, 2) * (bottom - top) * (-1, 1)
    fine, along = np.zeros(np.multiply(number.shape, 4), np.uint8), np.linspace(0, 1, 12)
    width = rng.integers(6, 13)
    for ends in strokes:
        start, stop = (rng.uniform(*heights) for heights in ends)
        share = start + (stop - start) * along + rng.uniform(-0.2, 0.2) * along * (1 - along)
        points = np.column_stack([left + along * (right - left), top + share * (bottom - top)])
        cv2.polylines(fine, [(4 * points).astype(np.int32)], False, 255, int(width))
    return number | (rescaled(fine, 0.25) > 127)


def _fitted(numbers: list[tuple[list, bool]]) -> dict[str, float]:
    """A number's odds are the sum of its lines', since it is not known which is the strike."""
    names = list(numbers[0][0][0].traits)[:-1]
    traits = np.array([[each.traits[n] for n in names] for lines, _ in numbers for each in lines])
    owner = np.repeat(np.arange(len(numbers)), [len(lines) for lines, _ in numbers])
    struck = np.array([is_struck for _, is_struck in numbers])
    mean, scale = traits.mean(axis=0), traits.std(axis=0)

    def loss(weights: np.ndarray) -> float:
        each = ((traits - mean) / scale @ weights[:-1] + weights[-1]).clip(-30, 30)
        odds = np.bincount(owner, np.exp(each)) + 0.01
        penalty = _RIDGE * weights[:-1] @ weights[:-1]
        return np.log1p(odds).sum() - np.log(odds[struck]).sum() + penalty

    *weights, always = minimize(loss, np.zeros(len(names) + 1), method="L-BFGS-B").x
    plain = [*(weights / scale), always - (weights * mean / scale).sum()]
    return dict(zip([*names, "always"], np.round(plain, 2).tolist(), strict=True))


if __name__ == "__main__":
    main()
