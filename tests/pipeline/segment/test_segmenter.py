from functools import cache

import cv2
import numpy as np
import pytest

from tallyhand.jobs.train.synthesis import crop_close, touching_string
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.readers import load_model
from tallyhand.pipeline.readers.papers import build_segmenter


@cache
def segmenter(reader="network"):
    return build_segmenter(load_model(reader))


def painted(segment, shape):
    """Its ink, where it lies in the field."""
    x, y, width, height = segment.box
    ink = np.zeros(shape, bool)
    ink[y : y + height, x : x + width] = decode_image(segment.image) < 128
    return ink


@pytest.fixture(scope="module")
def triple(written):
    bank = {digit: [crop_close(255 - written(digit))] for digit in "068"}
    return touching_string(bank, 3, np.random.default_rng(1), 1)


@pytest.mark.parametrize(
    ("reader", "method"),
    [
        ("network", "skeleton"),
        ("combined", "skeleton"),
        ("skeleton:pairs", "skeleton"),
        *((name, name) for name in ("window", "contour", "split-merge", "junction")),
    ],
)
def test_each_of_three_touching_digits_gets_its_own_ink(reader, method, triple):
    (found,) = segmenter(reader).segments([triple.image], [triple.text])
    assert [(s.character, s.method) for s in found] == [(char, method) for char in triple.text]
    inks = [painted(segment, triple.image.shape) for segment in found]
    assert np.sum(inks, axis=0).max() == 1
    for place, ink in enumerate(inks, 1):
        own = (triple.owners == place) & (triple.image == 0)
        # Only these two can cut along strokes that lie side by side.
        least = 0.75 if method in ("skeleton", "contour") else 0.55
        assert (ink & own).sum() > least * (ink | own).sum()


@pytest.mark.parametrize("scale", [0.6, 1, 4])
def test_boxes_and_skeletons_are_in_the_fields_own_pixels(written, scale):
    field = cv2.resize(written("70.5"), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    margin = len(field) // 2
    (found,) = segmenter().segments([np.pad(field, ((margin, 0), (margin, 0)))], ["70.5"])
    writing = np.pad(255 - field, ((margin, 0), (margin, 0)))
    assert [s.method for s in found] == ["gaps"] * 4 and min(s.confidence for s in found) > 0.5
    ink = np.any([painted(segment, writing.shape) for segment in found], axis=0)
    assert ink[writing > 200].mean() > 0.95 and (writing[ink] > 50).all()
    for segment in found:
        own = painted(segment, writing.shape).view(np.uint8)
        drawn = np.ones(own.shape, np.uint8)
        lines = [np.rint(line).astype(np.int32) for line in segment.skeleton]
        cv2.polylines(drawn, lines, False, 0)
        assert cv2.distanceTransform(1 - own, cv2.DIST_L2, 3)[drawn == 0].max() <= 1.5 * scale + 1
        assert cv2.distanceTransform(drawn, cv2.DIST_L2, 3)[own > 0].max() <= 4 * scale + 1


def test_a_printed_box_is_no_part_of_a_digit(written):
    boxed = cv2.rectangle(plain := written("46"), (2, 2), np.subtract(plain.shape[::-1], 3), 0, 2)
    (found,) = segmenter().segments([boxed], ["46"])
    ink = np.any([painted(segment, boxed.shape) for segment in found], axis=0)
    assert ink.sum() > 100 and not (ink & (written("46") == 255)).any()


@pytest.mark.parametrize("reader", ["network", "split-merge"])
def test_the_characters_spell_any_text_on_any_field(reader, written):
    grain = np.random.default_rng(0).integers(0, 256, (60, 160), np.uint8)
    blanks = [np.zeros((0, 0), np.uint8), np.zeros((1, 1), np.uint8), written("")]
    for text in ("7", "1 3/12", "X½", "1" * 300):
        fields = [*blanks, grain, written("1"), written("25")]
        for found in segmenter(reader).segments(fields, [text] * len(fields)):
            assert "".join(segment.character for segment in found) == text.replace(" ", "")
            assert all(decode_image(s.image).shape[::-1] == s.box[2:] for s in found)
    assert segmenter(reader).segments([written("25")], [""]) == [()]


def test_a_text_that_is_not_there_has_no_confidence(written):
    absent, wrong = segmenter().segments([written(""), written("25")], ["25", "28"])
    assert {(s.method, s.confidence) for s in absent} == {("even", 0)}
    assert wrong[1].confidence < 0.1


def test_no_segment_depends_on_its_batch(written, triple):
    fields, texts = [written("380"), triple.image, written("25")], ["380", triple.text, "71"]
    alone = [segmenter().segments([f], [t])[0] for f, t in zip(fields, texts, strict=True)]
    assert segmenter().segments(fields, texts) == alone


def test_a_reader_of_one_digit_takes_light_ink_too(written):
    dark, light = segmenter("templates").segments([written("5"), 255 - written("5")], "55")
    assert dark == light and dark[0].confidence > 0.5
