import json
import shutil

import numpy as np
import pytest

from tallyhand.jobs import InputError
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.readers.network import training_text
from tallyhand.pipeline.weights import SHIPPED_MODELS


@pytest.fixture(scope="module")
def reader():
    return build_reader(load_model("network"))


@pytest.mark.parametrize(
    "text", ["0", "1", "11", "000", "007", "1864", "12.5", "3,25", "-40", "3/12", "0123456789"]
)
def test_numbers_are_read_as_written(reader, written, text):
    assert reader.read([written(text)])[0].candidates[0].text == text


def test_blank_and_no_number_are_not_numbers(reader, written):
    box = written("")
    box[[5, 6, 43, 44]] = box[:, [5, 6, 73, 74]] = 30
    paper, empty_box, *marks = reader.read([written(""), box, written("X"), written("Madem")])
    assert paper.blank > 0.9 and empty_box.blank > 0.9
    assert all(mark.no_number > 0.5 for mark in marks)


def test_faint_writing_is_found_in_a_loose_cell_with_a_black_edge(reader, written):
    field, number = np.full((300, 220), 210, np.uint8), written("58")
    field[170 : 170 + len(number), 120 : 120 + number.shape[1]] = 160 + number // 5.1
    field[:, :70] = 8
    assert reader.read([field])[0].candidates[0].text == "58"


def test_alternatives_are_ranked_and_no_more_than_certain(reader, written):
    (reading,) = reader.read([written("3865")[::4, ::4]])
    chances = [candidate.confidence for candidate in reading.candidates]
    assert len(chances) > 1
    assert chances == sorted(chances, reverse=True)
    assert sum(chances) + reading.blank + reading.no_number <= 1 + 1e-6


def test_a_reading_does_not_depend_on_its_batch(reader, written):
    fields = [written(str(7**power), power)[:: 1 + power % 3] for power in range(8)] * 3
    assert reader.read(fields) == [reader.read([field])[0] for field in fields]


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 1), (3, 20000), (64, 64)])
@pytest.mark.parametrize("fill", ["black", "white", "noise"])
def test_odd_images_give_no_sure_number(reader, shape, fill):
    noise = np.random.default_rng(0).integers(256, size=shape)
    image = np.full(shape, {"black": 0, "white": 255, "noise": noise}[fill], np.uint8)
    assert all(candidate.confidence < 0.9 for candidate in reader.read([image])[0].candidates)


@pytest.mark.parametrize(
    ("label", "text"), [("21.", "21"), ("1  4/12", "1 4/12"), ("x", "?"), ("-", "?"), (" ", "")]
)
def test_labels_become_training_texts(label, text):
    assert training_text(label) == text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("model.json", None, "not a network model: model.json"),
        ("model.json", "[]", "not a Tallyhand model"),
        ("model.json", json.dumps({"format_version": 2}), "newer"),
        ("model.json", json.dumps({"format_version": 1, "channels": [1] * 4}), "not the network"),
        ("weights.safetensors", "cos\nsystem", "damaged"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(tmp_path, name, content, message):
    folder = shutil.copytree(SHIPPED_MODELS / "network", tmp_path / "model")
    (folder / name).unlink()
    if content:
        (folder / name).write_text(content)
    with pytest.raises(InputError, match=message):
        load_model("network", folder)
