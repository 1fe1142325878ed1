import json
import re
import shutil
from functools import cache

import cv2
import numpy as np
import pytest

from tallyhand.jobs import InputError
from tallyhand.jobs.labels import iter_labelled
from tallyhand.jobs.train.papers.training import _save
from tallyhand.jobs.train.synthesis import crop_close, touching_string
from tallyhand.kernels.cuts import ink_left_of
from tallyhand.pipeline.fields import LINE_HEIGHT, find_ink, find_line
from tallyhand.pipeline.readers import DIGIT_READERS, PAPER_READERS, build_reader, load_model
from tallyhand.pipeline.readers.papers import weights_of
from tallyhand.pipeline.readers.papers.assembly import length
from tallyhand.pipeline.segment.skeleton import MOST_CUTS
from tallyhand.pipeline.weights import SHIPPED_MODELS

STRING_READERS = [name for name in PAPER_READERS if name not in DIGIT_READERS]
WITH_THE_NETWORK = [name for name in STRING_READERS if ":" not in name]
READS_A_FOUR = pytest.mark.xfail(strict=True, reason="the piece network takes a long link for a 4")
NOISE = np.random.default_rng(0)
NO_NUMBERS = {
    "empty": np.zeros((0, 0), np.uint8),
    "white": np.full((40, 90), 255, np.uint8),
    "a black pixel": np.zeros((1, 1), np.uint8),
    "a white pixel": np.full((1, 1), 255, np.uint8),
    "all ink": np.zeros((50, 120), np.uint8),
    "a wide white": np.full((20, 40_000), 255, np.uint8),
    "a wide rule": np.pad(np.zeros((2, 20_000), np.uint8), 12, constant_values=255),
    "wide hatching": np.tile(np.pad(np.zeros((30, 3), np.uint8), 6, constant_values=255), 900),
    "a tall thread": NOISE.integers(0, 256, (5000, 1), np.uint8),
    "grain": NOISE.integers(0, 256, (60, 160), np.uint8),
    **{
        f"{share:.1%} speckled": np.where(NOISE.random((60, 160)) < share, 0, 255).astype(np.uint8)
        for share in (0.002, 0.02, 0.1, 0.3)
    },
}


@cache
def reader(name):
    return build_reader(load_model(name))


def texts(name, fields):
    return [r.candidates[0].text if r.candidates else "" for r in reader(name).read(fields)]


@pytest.fixture(scope="module")
def touching(written):
    bank = {d: [crop_close(255 - written(d, seed)) for seed in range(5)] for d in "023456789"}
    bank["1"] = [crop_close(255 - written("1"))]

    def make(digits, count):
        rng = np.random.default_rng(digits)
        return [touching_string(bank, digits, rng, 0) for _ in range(count)]

    return make


@pytest.mark.parametrize("name", STRING_READERS)
def test_touching_pairs_are_read_with_ranked_alternatives(name, touching):
    strings = touching(2, 20)
    readings = reader(name).read([string.image for string in strings])
    right = [
        r.candidates[0].text == s.text
        for r, s in zip(readings, strings, strict=True)
        if r.candidates
    ]
    assert sum(right) >= (12 if ":" in name else 17)
    assert any(len(reading.candidates) > 1 for reading in readings)
    for reading in readings:
        chances = [candidate.confidence for candidate in reading.candidates]
        assert chances == sorted(chances, reverse=True)
        assert sum(chances) + reading.blank + reading.no_number <= 1


@pytest.mark.parametrize("name", WITH_THE_NETWORK)
def test_separate_broken_and_specked_digits(name, written):
    broken, specked, boxed = written("308"), written("275"), written("46")
    broken[len(broken) // 2 - 4 : len(broken) // 2 - 2] = 255
    specked[[3, 14, 5], [30, 4, 50]] = 0
    cv2.rectangle(boxed, (2, 2), (boxed.shape[1] - 3, len(boxed) - 3), 0, 2)
    fields = [
        written("1"),
        written("0"),
        written("2034567890"),
        broken,
        specked,
        boxed,
    ]
    assert texts(name, fields) == ["1", "0", "2034567890", "308", "275", "46"]


def test_skeleton_cuts_round_a_decimal_point(written):
    assert texts("skeleton", [written("32.5")]) == ["32.5"]


@pytest.mark.parametrize("name", PAPER_READERS)
def test_what_holds_no_number_is_blank_or_unreadable(name):
    for kind, reading in zip(NO_NUMBERS, reader(name).read([*NO_NUMBERS.values()]), strict=True):
        chance = sum(candidate.confidence for candidate in reading.candidates)
        assert chance < (0.1 if reading.blank >= reading.no_number else reading.no_number), kind
    assert reader(name).read([NO_NUMBERS["white"]])[0].blank == 1
    assert reader(name).read([NO_NUMBERS["all ink"]])[0].no_number == 1
    assert reader(name).read([]) == []


@pytest.mark.parametrize("name", PAPER_READERS)
def test_no_reading_depends_on_its_batch(name, touching, written):
    fields = [written("7"), *(string.image for string in touching(2, 3)), written("")]
    assert reader(name).read(fields) == [reader(name).read([field])[0] for field in fields]


@pytest.mark.parametrize("name", ["split-merge", "junction"])
def test_a_stroke_that_joins_two_digits_is_left_out(name, written):
    field = np.hstack([zero := written("0")[:58, :-5], written("6")[:58, 8:]])
    cv2.line(field, (zero.shape[1] - 8, 25), (zero.shape[1] + 10, 27), 0, 2)
    (analysis,) = reader(name).analyser.analyse([field])
    assert next(iter(analysis.paths)) == "06"


@pytest.mark.parametrize("name", [pytest.param("split-merge", marks=READS_A_FOUR), "junction"])
def test_a_long_ligature_is_left_out(name, written):
    field = np.hstack([zero := written("0")[:58], written("6")[:58]])
    cv2.line(field, (zero.shape[1] - 13, 25), (zero.shape[1] + 14, 27), 0, 2)
    (analysis,) = reader(name).analyser.analyse([field])
    assert next(iter(analysis.paths)) == "06"


def test_split_merge_reads_plain_digits_whole_and_trusts_them_more(written, touching):
    apart, joined = reader("split-merge").analyser.analyse([written("20"), touching(2, 1)[0].image])
    assert len(apart.scores) < len(joined.scores) / 2
    weakest = apart.scores[apart.paths["20"].pieces].max(axis=1).min()
    assert apart.standing == pytest.approx(0.85 + 0.15 * weakest)
    assert joined.standing in joined.scores


def test_the_union_offers_every_cut_of_both(touching):
    line = find_line(find_ink(touching(3, 1)[0].image))
    cuts = (
        reader(name).analyser.cutter.cut(line) for name in ("skeleton", "window", "skeleton+window")
    )
    skeleton, window, union = ({*map(bytes, ink_left_of(line.ink_before, c.borders))} for c in cuts)
    assert skeleton < union == skeleton | window


def test_a_model_from_before_a_reader_still_serves_its_own(tmp_path, written):
    weights = weights_of(load_model("skeleton"))
    _save(tmp_path, {k: w for k, w in weights.items() if not re.search("contour|trust", k)}, {})
    older = load_model("skeleton", tmp_path)
    assert build_reader(older).read([written("25")])[0].candidates[0].text == "25"
    assert older.trust.threshold(0.01) == 0.99
    with pytest.raises(InputError, match="was made before the reader contour"):
        load_model("contour", tmp_path)


@pytest.mark.parametrize("name", DIGIT_READERS)
def test_one_digit_is_read_and_two_are_refused(name, written):
    assert texts(name, [written(digit) for digit in "023456789"]) == list("023456789")
    for reading in reader(name).read([written(pair) for pair in ("25", "40", "87")]):
        assert reading.no_number > 0.5


def test_the_length_is_in_the_first_two_guesses(touching):
    estimator = length(weights_of(load_model("skeleton")))
    for digits in (1, 2, 3, 4):
        lines = [find_line(find_ink(string.image)) for string in touching(digits, 10)]
        guesses = 1 + np.argsort([-estimator.grades(line) for line in lines])[:, :2]
        assert (guesses[:, 0] == digits).sum() >= 8 and (guesses == digits).sum() >= 9


@pytest.mark.parametrize("name", ["skeleton", "window"])
def test_the_work_grows_in_line_with_the_width(name, written):
    short, long = (find_line(find_ink(np.tile(written("8638"), count))) for count in (2, 8))
    few, many = (reader(name).analyser.cutter.cut(line) for line in (short, long))
    assert len(many.borders) <= 2 * MOST_CUTS * long.mask.shape[1] / LINE_HEIGHT
    assert len(many.spans) < 1.4 * 4 * len(few.spans)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda m: (m / "parts.safetensors").unlink(), "parts.safetensors: No such file"),
        (
            lambda m: (m / "parts.safetensors").write_bytes(b"\x80\x04."),
            "parts.safetensors: damaged",
        ),
        (lambda m: (m / "model.json").write_text("[]"), "model.json: damaged"),
        (
            lambda m: (m / "model.json").write_text(
                json.dumps(json.loads((m / "model.json").read_text()) | {"format_version": 2})
            ),
            "version 2, which needs a newer",
        ),
    ],
)
def test_a_bad_model_is_refused_by_name(tmp_path, change, cause):
    change(model := shutil.copytree(SHIPPED_MODELS / "parts", tmp_path / "model"))
    with pytest.raises(InputError, match=cause):
        load_model("window", model)


@pytest.mark.parametrize("name", WITH_THE_NETWORK)
def test_real_census_cells(shared_data, name):
    rows = iter_labelled(shared_data / "strings" / "census_cells.parquet", "train")
    rows = [row for row in rows if row.label.isdigit()][::40]
    read = texts(name, [row.decode() for row in rows])
    assert np.mean([text == row.label for text, row in zip(read, rows, strict=True)]) > 0.75
