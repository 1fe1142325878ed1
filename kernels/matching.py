"""Making B-spline templates of digits, and matching digits to them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from skimage.exposure import rescale_intensity

from tallyhand.kernels import templates as steps
from tallyhand.kernels.base import Floats, Gray, Mask

from .inputs import as_image


def extract_templates(digits: Iterable[ArrayLike], count: int, *, seed: int = 0) -> Floats:
    """Fit templates to examples of one class (Lu, 4.2.1 and 4.2.2).

    Parameters
    ----------
    digits : sequence of (height, width) arrays of bool, int or float
        One digit each, of any size, dark on light or light on dark. True is ink.
    count : int
        How many templates, at most one for each digit that shows ink.
    seed : int
        One seed gives one result.

    Returns
    -------
    templates : (count, 11, 11) array of float32
        The control points of cubic B-spline surfaces.
    """
    features, _ = _features(digits)
    if not 1 <= count <= len(features):
        raise ValueError(f"count must be from 1 to the {len(features)} digits with ink: {count}")
    return steps.extract_templates(features, count, np.random.default_rng(seed))


def match_templates(digits: Iterable[ArrayLike], templates: ArrayLike) -> Floats:
    """Measure each digit's similarity to templates (Lu, equations 4.21 to 4.23).

    Parameters
    ----------
    digits : sequence of (height, width) arrays of bool, int or float
        One digit each, of any size, dark on light or light on dark. True is ink.
    templates : (..., 11, 11) array of float
        From `extract_templates`, or the (10, n, 11, 11) `templates` of an evolved store.

    Returns
    -------
    similarities : (digits, ...) array of float32
        From 0 to 1, and 0 for an image without ink. With a store's templates,
        `similarities.max(axis=2).argmax(axis=1)` reads the digits.
    """
    points = np.asarray(templates, np.float32)
    if points.shape[-2:] != (steps.POINTS,) * 2 or not points.size:
        raise ValueError(f"templates must have the shape (..., 11, 11), not {points.shape}")
    features, inked = _features(digits)
    each_a_class = points.reshape(-1, 1, *points.shape[-2:])
    found = np.zeros((len(inked), len(each_a_class)), np.float32)
    found[inked] = steps.class_scores(each_a_class, features)
    return found.reshape(len(inked), *points.shape[:-2])


def _features(digits: Iterable[ArrayLike]) -> tuple[Floats, Mask]:
    """The rows of the images that show ink, and which those are."""
    inks = [steps.find_mark(_gray(digit)).ink for digit in digits]
    rows = [steps.digit_features(steps.digit_map(ink)[None]) for ink in inks if ink is not None]
    features = np.array(rows, np.float32).reshape(-1, steps.WIDTH)
    return features, np.array([ink is not None for ink in inks], np.bool_)


def _gray(digit: ArrayLike) -> Gray:
    image = as_image(digit, "each of the digits")
    if image.dtype == np.bool_:
        return np.pad(~image, 2, constant_values=True) * np.uint8(255)
    # A dtype does not say what range was meant, but full bytes are left as they were scanned.
    if not image.size or (image.dtype == np.uint8 and image.max() > 1):
        return image.astype(np.uint8)
    return rescale_intensity(image.astype(float), out_range=(0, 255)).round().astype(np.uint8)
