import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tallyhand.kernels.ink import find_blobs


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 30))
def test_blobs_are_measured_as_opencv_does(seed, height, width):
    rng = np.random.default_rng(seed)
    ink = rng.random((height, width)) < rng.random()
    _, wanted, measured, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8))
    labels, stats = find_blobs(ink)
    assert (labels == wanted).all() and (stats[1:] == measured[1:]).all() and not stats[0].any()
