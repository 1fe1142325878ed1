"""Matrix products against the same measure pixel by pixel in numba, on one thread."""

import itertools
import time
from argparse import Namespace
from pathlib import Path

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from tallyhand.jobs.labels import iter_labelled
from tallyhand.kernels.templates import class_scores, digit_features, digit_map, find_mark, surfaces
from tallyhand.kernels.templates.features import CELLS, FLAT_SLOPE
from tallyhand.kernels.templates.match import HEIGHT_WEIGHT, SMOOTHING
from tallyhand.kernels.templates.normalize import SIDE
from tallyhand.kernels.templates.spline import slopes
from tallyhand.pipeline.classify import mark_features
from tallyhand.pipeline.readers import load_model
from tallyhand.pipeline.readers.templates import parse_files

DIGITS, BASELINE_DIGITS = 2000, 40


@numba.njit
def pixel_by_pixel(maps, map_x, map_y, heights, slope_x, slope_y):
    """Equations 4.27 and 4.28 for every pair. Surfaces and gradients come ready made."""
    phi = np.empty((len(maps), len(heights)))
    step, flat = SIDE // CELLS, FLAT_SLOPE**2
    for digit in range(len(maps)):
        energy = (maps[digit] ** 2).sum()
        for template in range(len(heights)):
            error = cosines = 0.0
            for y in range(SIDE):
                for x in range(SIDE):
                    error += (heights[template, y, x] - maps[digit, y, x]) ** 2
                    gx, gy = map_x[digit, y, x], map_y[digit, y, x]
                    sx = slope_x[template, y // step, x // step]
                    sy = slope_y[template, y // step, x // step]
                    g, s = gx * gx + gy * gy, sx * sx + sy * sy
                    cosines += ((gx * sx + gy * sy) ** 2 - g * s / 2) / ((g + flat) * (s + flat))
            first = 2 / (1 + np.exp(SMOOTHING * error / energy))
            second = 0.5 + cosines / SIDE**2
            phi[digit, template] = HEIGHT_WEIGHT * first + (1 - HEIGHT_WEIGHT) * second
    return phi


def run(options: Namespace, scratch: Path) -> None:
    rows = itertools.islice(iter_labelled(options.data / "digits/nist.parquet", "test"), DIGITS)
    inks = [find_mark(row.decode()).ink for row in rows]
    maps = np.stack([digit_map(ink) for ink in inks])
    features = mark_features(inks)
    templates = parse_files(load_model("templates").files)[0].astype(np.float32)
    flat = templates.reshape(-1, *templates.shape[2:])
    few = maps[:BASELINE_DIGITS]
    along_y, along_x = np.gradient(few * SIDE, axis=(1, 2))
    ready = (few, along_x, along_y, surfaces(flat), *slopes(flat, CELLS))

    def from_maps() -> np.ndarray:
        rows = [digit_features(maps[start : start + 16]) for start in range(0, len(maps), 16)]
        return class_scores(templates, np.concatenate(rows))

    with threadpool_limits(1):
        expected, slow = best_rate(lambda: pixel_by_pixel(*ready))
        print(f"| against {len(flat):,} templates | digits a second | ratio |\n|---|---|---|")
        print(f"| pixel by pixel in numba | {slow:,.0f} | 1 |")
        for name, match in (
            ("matrix products, from stored features", lambda: class_scores(templates, features)),
            ("matrix products, from distance maps", from_maps),
        ):
            scores, fast = best_rate(match)
            print(f"| {name} | {fast:,.0f} | {fast / slow:.0f} |")
    expected = expected.reshape(len(few), len(templates), -1).max(axis=2)
    print(f"\nlargest difference in similarity: {abs(scores[: len(few)] - expected).max():.1e}")


def best_rate(match) -> tuple[np.ndarray, float]:
    """The result, and digits a second of processor time in the best of five runs."""
    seconds = []
    for _ in range(5):
        start = time.process_time()
        result = match()
        seconds.append(time.process_time() - start)
    return result, len(result) / min(seconds)
