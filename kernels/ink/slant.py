"""How far a line of writing leans."""

import numpy as np

from tallyhand.kernels.base import Gray, jit


@jit
def find_slant(ink: Gray) -> float:
    """Columns to the right per row upward: the shear that sets most stroke edges upright."""
    height, width = ink.shape
    best, best_slant = 0.0, 0.0
    for tenths in range(-2, 8):
        columns = np.zeros(width + 2 * height + 2)
        for y in range(height):
            shift = height + tenths / 10 * y
            start, part = int(shift), shift % 1
            for x in range(width):
                columns[start + x] += ink[y, x] * (1 - part)
                columns[start + x + 1] += ink[y, x] * part
        sharpness = ((columns[3:] - columns[:-3]) ** 2).sum()
        if sharpness > best:
            best, best_slant = sharpness, tenths / 10
    return best_slant
