import json
import shutil

import cv2
import numpy as np
import pytest

from tallyhand.jobs import InputError
from tallyhand.jobs.train.synthesis import cursive
from tallyhand.pipeline.readers import Lexicon, WordReader, load_model, recogniser, word_model
from tallyhand.pipeline.readers.recogniser.alphabet import LABEL_COUNT, encode
from tallyhand.pipeline.readers.recogniser.numbers import number_opinion
from tallyhand.pipeline.weights import SHIPPED_MODELS

PLACES = ["Ohio", "Iowa", "Indiana", "Georgia", "New York", "N. Y.", "Québec", "Norway", "Sweden"]


@pytest.fixture(scope="module")
def reader():
    return WordReader(load_model("network"))


def penned(text, seed=0):
    return 255 - np.pad(cursive(text, np.random.default_rng(seed))[8:-10], ((0, 0), (12, 12)))


def frames_of(text):
    """As a recogniser that is sure of every symbol would give them."""
    labels = [each for label in encode(text) for each in (label, 0)] or [0]
    return np.eye(LABEL_COUNT, dtype=np.float32)[labels] * 0.9999 + 1e-4 / LABEL_COUNT


def from_frames(text, spellings, open=False):
    evidence = recogniser.free_evidence if open else recogniser.listed_evidence
    features = recogniser.FREE_FEATURES if open else recogniser.LISTED_FEATURES
    found = evidence([frames_of(text)], Lexicon(spellings))
    return recogniser.word_reading(found, recogniser.in_order({}, features))


@pytest.mark.parametrize(
    ("written", "listed"),
    [
        ("ny", "N. Y."),
        ("QUEBEC", "Québec"),
        ("NewYork", "New York"),
        ('Ohio "', "Ohio"),
        ("do", '"'),
        ("-", '"'),
    ],
)
def test_a_spelling_is_matched_without_case_stops_or_accents(written, listed):
    assert from_frames(written, PLACES).candidates[0].text == listed


def test_a_listed_word_is_no_ditto_and_look_alikes_share_their_chance():
    assert from_frames("Id", ["Id", "Ia"]).candidates[0].text == "Id"
    first, second = from_frames("La", ["La", "L. A.", "Ohio"]).candidates[:2]
    assert first.confidence == second.confidence <= 0.5


@pytest.mark.parametrize(
    ("written", "text"), [('"Mary', '" Mary'), ("- Mary", '" Mary'), ('Mary " "', 'Mary "')]
)
def test_a_ditto_in_a_name_is_one_word(written, text):
    assert from_frames(written, ["Mary"], open=True).candidates[0].text == text


def test_signs_are_noted_and_left_out_of_a_number():
    money, bound, struck, ditto, word = map(
        number_opinion, map(frames_of, ("$30", ">78", "##73", "id", "Bo1ton"))
    )
    assert [next(iter(o.belief)) for o in (money, bound, struck, ditto, word)] == [
        *("30", "78", "73", "?", "?")
    ]
    assert min(money.money, bound.bound, struck.struck, ditto.ditto) > 0.99
    assert max(money.bound, bound.struck, word.ditto) < 0.01
    assert next(iter(number_opinion(frames_of("##")).belief)) == "?"


def test_words_are_read_from_a_list_whatever_the_batch(reader):
    fields = [
        *(penned(text, n) for n, text in enumerate(PLACES[:5])),
        np.full((50, 200), 255, "u1"),
    ]
    *readings, empty = found = reader.read(fields, Lexicon(PLACES), open=False)
    assert [reading.candidates[0].text for reading in readings] == PLACES[:5]
    assert empty.looks_blank and not empty.holds_a_number
    assert found == [reader.read([field], Lexicon(PLACES), open=False)[0] for field in fields]
    assert all(sum(c.confidence for c in r.candidates) + r.blank + r.no_number <= 1 for r in found)


def test_a_word_that_is_not_listed_is_not_accepted_as_its_neighbour(reader):
    fields = [penned("Austria", seed) for seed in range(6)]
    readings = reader.read(fields, Lexicon(["Australia", "Russia", "Prussia", *PLACES]), open=False)
    assert max(r.candidates[0].confidence for r in readings) < reader.trust.threshold(0.01)
    assert sum(reading.free.text == "Austria" for reading in readings) >= 3


def test_a_word_is_found_among_a_hundred_thousand(reader):
    letters = np.random.default_rng(0).integers(97, 123, (100_000, 9), np.uint8)
    lexicon = Lexicon([*(row.tobytes().decode() for row in letters), "Maryland"])
    (reading,) = reader.read([penned("Maryland")], lexicon, open=False)
    assert reading.candidates[0].text == "Maryland"


def test_rare_letters_are_not_taken_for_the_common_one(reader):
    rare = ["B", "Mu", "Ch", "Jp", "In"] * 4
    fields = [penned(text, seed) for seed, text in enumerate(rare)]
    best = [r.candidates[0].text for r in reader.read(fields, Lexicon(["W", *rare]), open=False)]
    assert "W" not in best and sum(a == b for a, b in zip(best, rare, strict=True)) >= 18


def test_the_same_word_looks_the_same(reader):
    fields = [penned("Sweden"), cv2.blur(penned("Sweden"), (2, 2)), penned("Norway")]
    first, again, other = (r.embedding for r in reader.read(fields, Lexicon(PLACES), open=False))
    assert first @ again > 0.9 > 0.7 > first @ other


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 1), (3, 20000), (64, 64)])
@pytest.mark.parametrize("open", [False, True])
def test_noise_gives_no_sure_word(reader, shape, open):
    noise = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    (reading,) = reader.read([noise], Lexicon(PLACES), open=open)
    assert reading.candidates[0].confidence < 0.9


def test_a_model_without_a_recogniser_reads_words_with_the_shipped_one():
    assert word_model(load_model("network")) == word_model(load_model(None))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"line_layers": 5}, "not the network that"),
        ({"reader": "network"}, "not a recogniser"),
        ({"format_version": 9}, "newer"),
    ],
)
def test_a_folder_that_is_no_recogniser_is_refused(tmp_path, change, message):
    settings = shutil.copytree(SHIPPED_MODELS / "recogniser", tmp_path / "m") / "model.json"
    settings.write_text(json.dumps(json.loads(settings.read_text()) | change))
    with pytest.raises(InputError, match=message):
        recogniser.load_model(tmp_path / "m")
