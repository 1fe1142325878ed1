"""A caller's arrays, checked and brought to the types that the kernels are compiled for."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from tallyhand.kernels.base import Ints, Mask

MARGIN = 6
"""Pixels of paper round a line: enough for the background skeleton to close round it."""


def as_image(image: ArrayLike, name: str) -> np.ndarray:
    """Raises `ValueError` for anything but finite numbers in rows and columns."""
    array = np.asarray(image)
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise ValueError(
            f"{name} must be numbers of shape (height, width), not {array.dtype} of {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity")
    return array


def as_mask(ink: ArrayLike) -> Mask:
    """True where `ink` is not zero. A grey scan would be all ink, so it is refused."""
    array = as_image(ink, "ink")
    mask = np.ascontiguousarray(array != 0)
    if 2 * mask.sum() > mask.size and len(np.unique(array[mask])) > 1:
        raise ValueError(
            "ink looks like a grey scan, but must be zero for paper: pass "
            "`image < skimage.filters.threshold_otsu(image)`"
        )
    return mask


@dataclass(frozen=True)
class Framed:
    """Ink cropped close and given a `MARGIN`, so that no result depends on the paper round it."""

    mask: Mask
    box: tuple[slice, slice]
    """Where the ink lies in the caller's image."""
    shape: tuple[int, ...]
    """Of that image."""

    @classmethod
    def of(cls, mask: Mask) -> Self:
        """`mask` has some ink."""
        rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return cls(np.pad(mask[box], MARGIN), box, mask.shape)

    @property
    def height(self) -> int:
        """Of the ink."""
        return len(self.mask) - 2 * MARGIN

    def image(self, values: np.ndarray) -> np.ndarray:
        """A value for each pixel of `mask`, put back into the caller's image."""
        whole = np.zeros(np.add(self.shape, 2 * MARGIN), values.dtype)
        top, left = (side.start for side in self.box)
        whole[top : top + len(values), left : left + values.shape[1]] = values
        return whole[MARGIN:-MARGIN, MARGIN:-MARGIN]

    def borders(self, borders: Ints) -> Ints:
        """Borders through `mask`, as borders through the caller's image."""
        top, left = (side.start - MARGIN for side in self.box)
        rows = (np.arange(self.shape[0]) - top).clip(0, len(self.mask) - 1)
        return (borders[:, rows] + left).clip(0, self.shape[1])
