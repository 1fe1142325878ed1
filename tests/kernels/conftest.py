import cv2
import numpy as np
import pytest


@pytest.fixture(scope="session")
def sketch():
    """Draws lines ((x, y), (x, y)) and rings (x, y, radius) into a mask."""

    def draw(lines=(), rings=(), size=(60, 90), pen=4):
        image = np.zeros(size, np.uint8)
        for start, stop in lines:
            cv2.line(image, start, stop, 1, pen)
        for x, y, radius in rings:
            cv2.circle(image, (x, y), radius, 1, pen)
        return image > 0

    return draw


@pytest.fixture(scope="session")
def blots():
    """Random smooth shapes, with a margin of paper."""

    def make(seed, size=(30, 44)):
        field = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=size), (0, 0), 1.8)
        return np.pad(field > 0.02, 6)

    return make
