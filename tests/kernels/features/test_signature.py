import cv2
import numpy as np
import pytest

from tallyhand.kernels.features import word_signature


def ink(word, at=(10, 40), size=1.0):
    return cv2.putText(
        np.zeros((70, 260), np.uint8), word, at, cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, size, 255, 2
    )


@pytest.mark.parametrize("word", ["Ohio", "Iowa", "W", "Kansas"])
def test_a_word_is_likest_itself_wherever_it_stands(word):
    own, moved = word_signature(ink(word)), word_signature(ink(word, (60, 50), 1.1))
    others = [word_signature(ink(other)) for other in {"Ohio", "Iowa", "W", "B", "Kansas"} - {word}]
    assert np.linalg.norm(own) == pytest.approx(1, abs=1e-5)
    assert own @ moved > 0.9 > max(own @ other for other in others)


@pytest.mark.parametrize("image", [np.zeros((9, 9)), np.full((1, 1), 255), np.full((9, 30), 255)])
def test_any_image_has_one(image):
    assert np.linalg.norm(word_signature(image.astype(np.uint8))) <= 1.00001
