import shutil
import subprocess
import sys

import cv2
import numpy as np
import pytest

from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.weights import SHIPPED_MODELS


@pytest.fixture(scope="module")
def reader():
    return build_reader(load_model("templates"))


def paper(width=70):
    return np.full((70, width), 235, np.uint8)


def written(text):
    image = paper(30 + 36 * len(text))
    # The font's 1 stands on a foot, which the handwriting behind the templates rarely does.
    text = text.replace("1", "I")
    return cv2.putText(image, text, (15, 55), cv2.FONT_HERSHEY_SIMPLEX, 1.8, 30, 2, cv2.LINE_AA)


def confidence(reading):
    return max((candidate.confidence for candidate in reading.candidates), default=0)


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image,
        lambda image: 255 - image,
        lambda image: image // 4 + 150,
        lambda image: cv2.resize(image, None, fx=8, fy=8),
        lambda image: cv2.rectangle(image, (2, 2), (63, 67), 0, 2),
    ],
    ids=["plain", "light on dark", "faint", "large", "boxed"],
)
def test_reads_each_digit(reader, change):
    readings = reader.read([change(written(digit)) for digit in "0123456789"])
    assert "".join(reading.candidates[0].text for reading in readings) == "0123456789"
    assert np.median([confidence(reading) for reading in readings]) > 0.95
    for reading in readings:
        ranked = [candidate.confidence for candidate in reading.candidates]
        assert len(ranked) > 1 and ranked == sorted(ranked, reverse=True)
        assert sum(ranked) + reading.blank + reading.no_number <= 1


def test_empty_paper_is_blank(reader):
    grain = np.random.default_rng(0).normal(200, 8, (70, 70)).astype(np.uint8)
    shaded = np.tile(np.linspace(190, 240, 70).astype(np.uint8), (70, 1))
    speck = cv2.circle(paper(), (30, 30), 1, 0, -1)
    box = cv2.rectangle(paper(), (2, 2), (67, 67), 0, 2)
    images = [paper(), paper()[:0], paper()[:1, :1], grain, shaded, speck, box]
    assert [(r.blank, r.candidates) for r in reader.read(images)] == [(1, ())] * len(images)


def margin():
    image = written("3")
    image[:, :20] = 0
    return image


@pytest.mark.parametrize(
    "image",
    [
        np.zeros((40, 30), np.uint8),
        np.zeros((1, 1), np.uint8),
        written("11"),
        written("47"),
        written("1900"),
        written("8" * 100),
        cv2.circle(paper(), (35, 35), 20, 0, -1),
        cv2.ellipse(paper(), (35, 35), (16, 24), 20, 0, 360, 0, -1),
        cv2.line(paper(), (10, 35), (60, 35), 0, 3),
        np.random.default_rng(0).choice(np.uint8([0, 255]), (60, 60)),
        margin(),
    ],
    ids=str.split("ink pixel 11 47 1900 wide blot oval dash noise margin"),
)
def test_what_is_not_one_digit_is_not_confident(reader, image):
    (reading,) = reader.read([image])
    assert confidence(reading) <= 0.5 and reading.blank <= 0.5


def test_no_reading_depends_on_the_batch(reader):
    images = [written("2"), paper(), written("58"), written("9")]
    assert reader.read(images * 70) == [reader.read([image])[0] for image in images] * 70
    assert reader.read([]) == []


def test_loading_needs_neither_torch_nor_dask():
    code = (
        "import sys; from tallyhand.pipeline.readers.templates.files import load_model;"
        "load_model(None); print({'torch', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("templates", "message"),
    [
        (np.zeros((9, 2, 11, 11)), "have shape"),
        (np.full((10, 2, 11, 11), np.nan), "missing"),
        (np.array([{}]), "allow_pickle"),
    ],
)
def test_damaged_models_are_refused(tmp_path, templates, message):
    folder = shutil.copytree(SHIPPED_MODELS / "templates", tmp_path / "model")
    np.save(folder / "templates.npy", templates)
    with pytest.raises(InputError, match=f"model: .*{message}"):
        load_model("templates", folder)


def test_a_missing_model_is_refused_and_not_created(tmp_path):
    with pytest.raises(InputError, match="absent: found no Tallyhand template store"):
        load_model("templates", tmp_path / "absent")
    assert not (tmp_path / "absent").exists()


def test_accepted_real_digits_are_right(reader, shared_data):
    rows = list(iter_labelled(shared_data / "digits/nist.parquet", "test"))[::4]
    readings = reader.read([row.decode() for row in rows])
    accepted = [
        reading.candidates[0].text == row.label
        for reading, row in zip(readings, rows, strict=True)
        if confidence(reading) >= 0.99
    ]
    assert len(accepted) > 0.7 * len(rows) and np.mean(accepted) >= 0.99
