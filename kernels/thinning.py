"""Skeletons of the ink, and of the paper round it."""

from typing import Literal

from numpy.typing import ArrayLike

from tallyhand.kernels import skeleton
from tallyhand.kernels.base import Mask

from .inputs import Framed, as_mask


def thin(ink: ArrayLike, *, method: Literal["hilditch", "datta-parui"] = "hilditch") -> Mask:
    """Thin ink to lines one pixel wide, keeping its parts and its holes.

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        Zero for paper.
    method : "hilditch" or "datta-parui"
        Hilditch's, as in Lu's section 2.3, or Datta and Parui's parallel one, as in Jou's
        section 2.

    Returns
    -------
    skeleton : (height, width) array of bool
        Its pixels are ink, and join by sides or corners.
    """
    if method not in ("hilditch", "datta-parui"):
        raise ValueError(f"method must be 'hilditch' or 'datta-parui', not {method!r}")
    return (skeleton.thin if method == "hilditch" else skeleton.thin_in_parallel)(as_mask(ink))


def background_skeleton(ink: ArrayLike) -> Mask:
    """Thin the paper round a line of writing, between its strokes and in its holes (Lu, 5.2).

    Parameters
    ----------
    ink : (height, width) array of bool, int or float
        Zero for paper.

    Returns
    -------
    skeleton : (height, width) array of bool
        Its pixels are paper. It keeps within six pixels of the ink's bounding box, and has a
        branch into each sharp valley. It is empty where there is no ink.
    """
    if not (mask := as_mask(ink)).any():
        return mask
    line = Framed.of(mask)
    return line.image(skeleton.thin_background(line.mask).kinds > 0)
