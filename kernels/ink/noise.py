"""Binarisation, and the morphological noise filter (Lu, 2.1)."""

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints, Mask, jit

from .blobs import find_blobs

_SQUARE = np.ones((3, 3), np.uint8)
_PINHOLE = 5


def binarise(ink: Gray) -> Mask:
    """Otsu's threshold, lowered a little: a broken stroke costs more than a fat one."""
    level, _ = cv2.threshold(ink, 0, 255, cv2.THRESH_OTSU)
    return ink > 0.8 * level


def remove_noise(mask: Mask, longest: float) -> Mask:
    """Without burrs, specks and pinholes. Thin ink that joins two solid parts stays.

    So does any region longer than `longest` pixels, since a fine nib writes nothing solid.
    """
    pixels = mask.astype(np.uint8)
    solid = pixels
    for operation in (cv2.MORPH_OPEN, cv2.MORPH_CLOSE):
        solid = cv2.morphologyEx(solid, operation, _SQUARE)
    solid &= pixels
    regions, stats = find_blobs(pixels > solid)
    inner, touched = _measure_regions(regions, len(stats), cv2.connectedComponents(solid)[1])
    sizes = stats[:, 4]
    noise = noise_grade(sizes, (sizes - inner) / np.maximum(inner, 0.5), touched) >= 0.5
    noise &= stats[:, 2:4].max(axis=1) <= longest
    noise[0] = False
    return _fill_pinholes(mask & ~noise[regions])


def noise_grade(size: Ints, shape: Floats, touched: Ints) -> Floats:
    """Equations 2.2 to 2.4, from a region's pixels, its boundary pixels over its inner ones, and
    the number of solid parts that it touches."""
    small = np.clip(0.5 + (10 - size) / 10, 0, 1)
    ragged = np.clip(0.5 + (shape - 1.3) / 0.6, 0, 1)
    return 0.1 * small + 0.1 * ragged + 0.8 * (touched <= 1)


def _fill_pinholes(mask: Mask) -> Mask:
    paper = (~mask).view(np.uint8)
    _, holes, stats, _ = cv2.connectedComponentsWithStats(paper, connectivity=4)
    return mask | (stats[:, 4] < _PINHOLE)[holes]


@jit
def _measure_regions(regions: Ints, count: int, solids: Ints) -> tuple[Ints, Ints]:
    """Each region's inner pixels, and how many solid parts it touches, counted up to two."""
    inner, touched = np.zeros(count, np.int64), np.zeros(count, np.int64)
    first = np.zeros(count, np.int64)
    height, width = regions.shape
    for y in range(height):
        for x in range(width):
            region, alike = regions[y, x], 0
            if region == 0:
                continue
            for v in range(max(y - 1, 0), min(y + 2, height)):
                for u in range(max(x - 1, 0), min(x + 2, width)):
                    alike += regions[v, u] == region
                    if solids[v, u] and first[region] == 0:
                        first[region], touched[region] = solids[v, u], 1
                    elif solids[v, u] and solids[v, u] != first[region]:
                        touched[region] = 2
            inner[region] += alike == 9
    return inner, touched
