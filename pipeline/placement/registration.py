"""A first, rough map from the reference to a page, by the features of the print."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from tallyhand.kernels.base import Floats, Gray, Ints
from tallyhand.kernels.ink import ink_map

FEATURE_SIDES = (520, 1000, 1600)
"""The long side at which features are sought; a larger one only when the smaller is in doubt."""
LEAST_MATCHES = 14
_FEATURES_A_PIXEL = 4  # of the long side
_RATIO = 0.8  # Lowe's
# Chosen on the census training sheets and the tally photographs 1 to 100. In pixels of the search:
_ROUGH_TOLERANCE, _FINE_TOLERANCE = 8, 2.5
_CAUTIOUS_RADII, _FREE_RADII = (40, 20), (60, 40, 20)
_NEIGHBOURS = 48
_LEAST_LIKENESS_NEARBY = 0.88
# The share of the sheet over which matches must spread, for each kind of map.
_SPREAD_FOR_PERSPECTIVE, _SPREAD_FOR_AFFINE = 0.5, 0.12
_MOST_STRETCH = 1.8


@dataclass(frozen=True)
class Features:
    """Points of an image's print, each with a description of what lies round it."""

    points: Floats
    """(n, 2), in the image's own pixels."""
    descriptors: Floats
    pixel: float
    """The size, in the image's own pixels, of one pixel of the search."""
    size: tuple[int, int]


def find_features(image: Gray, side: int) -> Features:
    """SIFT features of the image's ink, sought with its long side at `side` pixels."""
    scale = min(side / max(image.shape), max(1, side / FEATURE_SIDES[1]))
    small = resized(image, scale)
    ink = cv2.normalize(ink_map(small, reach=side // 40), np.empty(0), 0, 255, cv2.NORM_MINMAX)
    keypoints, descriptors = cv2.SIFT.create(_FEATURES_A_PIXEL * side).detectAndCompute(ink, None)
    points = (np.array([key.pt for key in keypoints]).reshape(-1, 2) + 0.5) / scale - 0.5
    if descriptors is None:
        descriptors = np.zeros((0, 128), np.float32)
    # RootSIFT (Arandjelovic and Zisserman, 2012): unit vectors, so matching is one product.
    roots = np.sqrt(descriptors / (descriptors.sum(axis=1, keepdims=True) + 1e-6))
    return Features(points, roots, 1 / scale, (image.shape[1], image.shape[0]))


def stored_features(arrays: Mapping[str, np.ndarray], side: int) -> Features:
    """Those of a ready form."""
    width, height = arrays["size"].tolist()
    roots = arrays[f"descriptors/{side}"].astype(np.float32)
    roots /= np.linalg.norm(roots, axis=1, keepdims=True)
    points = arrays[f"points/{side}"].astype(float)
    return Features(points, roots, max(width, height) / side, (width, height))


def register(
    reference: Features, page: Features, twins: bool = False
) -> Iterator[tuple[Floats, int]]:
    """3 x 3 maps from reference to page, each with the number of features that agree on it.

    The first is cautious and suits a scanner; the second allows a camera's perspective.
    `twins` is for a page that may hold the form twice, so that no feature has one best match.
    """
    if min(len(reference.points), len(page.points)) < LEAST_MATCHES:
        return
    likeness = reference.descriptors @ page.descriptors.T
    if twins:
        everywhere = np.broadcast_to(np.arange(len(reference.points)), likeness.T.shape)
        target, source = _matches(page, reference, likeness.T, everywhere, least=0.0, once=False)
    else:
        everywhere = np.broadcast_to(np.arange(len(page.points)), likeness.shape)
        source, target = _matches(reference, page, likeness, everywhere, least=0.0)
    if len(source) < LEAST_MATCHES:
        return
    similarity, agreeing = cv2.estimateAffinePartial2D(
        source,
        target,
        ransacReprojThreshold=_ROUGH_TOLERANCE * page.pixel,
        maxIters=20000,
        confidence=0.999,
    )
    if similarity is None or agreeing.sum() < LEAST_MATCHES / 2:
        return
    from scipy.spatial import KDTree  # slow to import, and most pages are placed by their rules

    tree = KDTree(page.points)
    for cautious in (True, False):
        fit: tuple[Floats, int] | None = np.vstack([similarity, (0, 0, 1)]), 0
        # Print that repeats, such as line numbers, is ambiguous over the page but not nearby.
        for radius in _CAUTIOUS_RADII if cautious else _FREE_RADII:
            if fit is not None:
                distances, near = tree.query(
                    project(fit[0], reference.points), min(_NEIGHBOURS, tree.n)
                )
                scores = np.take_along_axis(likeness, near, 1) * (distances < radius * page.pixel)
                source, target = _matches(reference, page, scores, near, _LEAST_LIKENESS_NEARBY)
                fit = _fit(source, target, reference.size, _FINE_TOLERANCE * page.pixel, cautious)
        if fit is not None and _is_plausible(fit[0], reference.size):
            yield fit


def project(transform: Floats, points: Floats) -> Floats:
    """Points (..., 2) through a 3 x 3 map."""
    mapped = points @ transform[:, :2].T + transform[:, 2]
    return mapped[..., :2] / mapped[..., 2:]


def resized(image: Gray, scale: float) -> Gray:
    """A whole page at another size, quickly."""
    size = max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale))
    # OpenCV averages blocks of 2 x 2 many times faster than any others.
    while min(image.shape) >= 4 and image.shape[1] >= 3 * size[0]:
        image = cv2.resize(
            image, (image.shape[1] // 2, image.shape[0] // 2), interpolation=cv2.INTER_LINEAR
        )
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR)


def _matches(
    reference: Features,
    page: Features,
    likeness: Floats,
    choices: Ints,
    least: float,
    once: bool = True,
) -> tuple[Floats, Floats]:
    """Pairs where one of a feature's `choices` is clearly best; `once` to a place."""
    rows = np.arange(len(likeness))
    column = likeness.argmax(axis=1)
    best, nearest = likeness[rows, column], choices[rows, column]
    likeness[rows, column] = 0
    second = likeness.max(axis=1)
    likeness[rows, column] = best
    clear = np.flatnonzero((1 - best < _RATIO**2 * (1 - second)) & (best > least))
    clear = clear[np.argsort(-best[clear], kind="stable")]
    if once:
        clear = clear[np.unique(page.points[nearest[clear]].round(), axis=0, return_index=True)[1]]
    return reference.points[clear], page.points[nearest[clear]]


def _fit(
    source: Floats, target: Floats, size: tuple[int, int], tolerance: float, cautious: bool
) -> tuple[Floats, int] | None:
    """A homography or, if `cautious`, the freest map that the matches' spread can bear.

    On a census sheet nearly all of them lie in the header, and a homography fitted there swings
    wide at the foot.
    """
    if len(source) < LEAST_MATCHES:
        return None
    transform, agreeing = cv2.findHomography(source, target, cv2.USAC_MAGSAC, tolerance)
    if transform is None or agreeing.sum() < LEAST_MATCHES:
        return None
    source, target = source[agreeing.ravel() > 0], target[agreeing.ravel() > 0]
    # Measured short of the outermost few, which may agree by chance.
    outer = np.sort(source, axis=0)
    spread = ((outer[-4] - outer[3]) / size).min()
    if cautious and spread < _SPREAD_FOR_PERSPECTIVE:
        estimate = (
            cv2.estimateAffine2D if spread > _SPREAD_FOR_AFFINE else cv2.estimateAffinePartial2D
        )
        affine, _ = estimate(source, target, ransacReprojThreshold=tolerance)
        if affine is None:
            return None
        transform = np.vstack([affine, (0, 0, 1)])
    return transform, len(source)


def _is_plausible(transform: Floats, size: tuple[int, int]) -> bool:
    """Paper is not mirrored, nor much more stretched one way than the other."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * size
    mapped = project(transform, corners)
    edges = np.roll(mapped, -1, axis=0) - mapped
    following = np.roll(edges, -1, axis=0)
    turns = edges[:, 0] * following[:, 1] - edges[:, 1] * following[:, 0]
    stretch = np.linalg.norm(edges, axis=1) / np.tile(size, 2)
    return bool((turns > 0).all() and stretch.max() < _MOST_STRETCH * stretch.min())
