import cv2
import numpy as np
import pytest
from sklearn.datasets import load_digits

from tallyhand.kernels.templates import digit_features, digit_map


@pytest.fixture(scope="session")
def maps():
    """Distance maps of 120 threes, then 120 eights."""
    data = load_digits()
    chosen = [image for digit in (3, 8) for image in data.images[data.target == digit][:120]]
    inks = [cv2.resize(np.float32(image / 16), (32, 32)) for image in chosen]
    return np.stack([digit_map(ink) for ink in inks])


@pytest.fixture(scope="session")
def features(maps):
    return digit_features(maps)
