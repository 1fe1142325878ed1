import json
import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest

from tallyhand.jobs import InputError
from tallyhand.jobs.train import synthesis
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.readers.combined import build_panel, load_members
from tallyhand.pipeline.weights import ERRORS, SHIPPED_MODELS, Trust


@pytest.fixture(scope="module")
def reader():
    return build_reader(load_model(None))


@pytest.fixture(scope="module")
def smudged(written):
    return [cv2.blur(written(str(7**power), power), (8, 8))[::2, ::2] for power in range(2, 9)]


@pytest.fixture(scope="module")
def cutting_reader(reader):
    """As `train --reader combined --parts` makes it."""
    model = load_members(
        {name: SHIPPED_MODELS / name for name in ("network", "recogniser", "parts")}
    )
    return replace(reader, panel=build_panel(model, ["recogniser", "cuts"]))


def test_a_blank_gets_one_voice_a_plain_field_two_and_a_doubtful_one_more(
    cutting_reader, written, smudged
):
    panel = cutting_reader.panel
    assert [*panel.opinions([written("")])[0].looks] == ["network"]
    for plain in panel.opinions([written(text) for text in ("25", "380", "46")]):
        assert [*plain.looks] == ["network", "recogniser"] and not plain.cuts
    assert any("recogniser again" in each.looks and each.cuts for each in panel.opinions(smudged))


def test_the_glance_spares_the_later_voices_where_a_number_is_plain(reader, written, smudged):
    fields = [written(str(number), number) for number in range(20, 60)]
    asked = [[*each.looks] for each in reader.panel.opinions(fields)]
    assert ["glance"] in asked and ["network"] in asked
    assert all("recogniser" in each.looks for each in reader.panel.opinions(smudged[-3:]))
    adapted = replace(reader.panel, glance_settles=False)
    assert all("network" in each.looks for each in adapted.opinions(fields))


def test_a_second_opinion_moves_the_confidence_both_ways(cutting_reader, smudged):
    reader = cutting_reader
    doubtful = next(o for o in reader.panel.opinions(smudged) if o.cuts)
    first, second = reader.reading(doubtful).candidates[:2]
    chances = []
    for favoured in (first, second):
        doubtful.cuts, doubtful.cut_fit = {favoured.text: 1.0}, 1.0
        chances.append({c.text: c.confidence for c in reader.reading(doubtful).candidates})
    assert chances[0][first.text] > first.confidence > chances[1][first.text]


def test_no_reading_depends_on_its_batch(reader, written, smudged):
    fields = [*smudged, written(""), written("X"), written("11")]
    readings = reader.read(fields)
    assert readings == [reader.read([field])[0] for field in fields]
    for each in readings:
        assert sum(c.confidence for c in each.candidates) + each.blank + each.no_number <= 1


@pytest.mark.parametrize("text", ["0", "1", "11", "000", "007", "3/12"])
@pytest.mark.parametrize("faint", [False, True])
def test_what_is_easily_lost_survives_in_a_box(reader, written, text, faint):
    field = np.pad(written(text), ((0, 0), (8, 8)), constant_values=255)
    field = 215 + field // 7 if faint else field
    cv2.rectangle(field, (3, 3), (field.shape[1] - 4, len(field) - 4), 20, 2)
    (reading,) = reader.read([field])
    assert reading.holds_a_number and reading.candidates[0].text == text


def test_an_empty_box_with_thick_or_broken_edges_is_blank(reader):
    thick = cv2.rectangle(np.full((60, 70), 240, np.uint8), (6, 6), (63, 53), 10, 5)
    broken = thick.copy()
    broken[20:27], broken[:, 30:36] = 240, 240
    assert all(r.looks_blank and not r.holds_a_number for r in reader.read([thick, broken]))


def test_marks_words_and_stains_are_not_accepted(reader, written):
    stain = cv2.GaussianBlur(cv2.circle(written(""), (40, 25), 14, 40, -1), (0, 0), 4)
    struck = written("47")
    zigzag = np.column_stack(
        [np.arange(9) % 2 * struck.shape[1], np.linspace(10, len(struck) - 10, 9)]
    )
    cv2.polylines(struck, [zigzag.astype(np.int32)], False, 0, 2)
    least = load_model(None).trust.threshold(0.01)
    for reading in reader.read([*map(written, ("✓", '"', "—", "X", "Madem")), stain, struck]):
        assert all(candidate.confidence < least for candidate in reading.candidates)


def in_cells(inks):
    rng, nobody = np.random.default_rng(0), [np.zeros((synthesis.LINE_HEIGHT, 9), np.uint8)]
    return [synthesis.in_cell(np.pad(ink, ((0, 0), (6, 6))), nobody, (), rng) for ink in inks]


@pytest.fixture(scope="module")
def dittos(reader):
    rng = np.random.default_rng(0)
    inks = [synthesis.ditto(synthesis.travelled_hand(rng), rng) for _ in range(20)]
    return reader.read(in_cells(inks))


def test_dittos_are_not_accepted_as_numbers(dittos):
    least = load_model(None).trust.threshold(0.01)
    assert all(c.confidence < least for r in dittos if not r.doubt for c in r.candidates)
    assert all(r.ditto <= r.no_number for r in dittos) and any(r.ditto > 0.9 for r in dittos)


@pytest.mark.xfail(strict=True, reason="A small 11 looks the same, so the other voices keep a say")
def test_most_dittos_are_likelier_than_any_number(dittos):
    assert sum(reading.ditto > 0.5 for reading in dittos) >= 12


def struck_and_new(written, *texts):
    old, new = (cv2.resize(written(text), (70, 50)) for text in texts)
    return cv2.line(old, (4, 27), (66, 23), 0, 2), new


def test_a_struck_number_is_doubted(reader, written):
    old, new = struck_and_new(written, "85", "73")
    struck, corrected, clean = reader.read([old, np.hstack([old, new]), new])
    assert struck.doubt == corrected.doubt == "is struck out or overwritten" and not clean.doubt
    assert clean.is_plain and not (struck.is_plain or corrected.is_plain)


@pytest.mark.parametrize(("old", "new"), [("47", "19"), ("30", "62"), ("85", "73")])
def test_the_new_number_is_offered_first(reader, written, old, new):
    (reading,) = reader.read([np.hstack(struck_and_new(written, old, new))])
    assert reading.candidates[0].text == new


@pytest.mark.parametrize(("sign", "doubt"), [("$", None), (">", "is a bound, not a number")])
def test_a_sign_is_no_digit(reader, sign, doubt):
    rng = np.random.default_rng(0)
    hand = synthesis.travelled_hand(rng)
    plain = replace(hand, slant=0.1, spacing=2, breadth=1, tails=1, old_style=0, hairline=1.2)
    (reading,) = reader.read([255 - np.pad(plain.write(f"{sign}38", rng), 10)])
    assert (reading.candidates[0].text, reading.doubt) == ("38", doubt)


@pytest.mark.parametrize("shape", [(1, 1), (1, 500), (500, 1), (3, 20000), (64, 64)])
def test_noise_gives_no_sure_number(reader, shape):
    (reading,) = reader.read([np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)])
    assert all(candidate.confidence < 0.9 for candidate in reading.candidates)


def test_a_model_folder_names_its_own_reader():
    assert load_model(None).reader == "combined"
    assert load_model(None, SHIPPED_MODELS / "network").reader == "network"
    with pytest.raises(InputError, match=r"model\.json: not a model from .*combined"):
        load_model("combined", SHIPPED_MODELS / "network")


def test_a_network_that_it_was_not_calibrated_with_is_refused(tmp_path):
    folder = shutil.copytree(SHIPPED_MODELS, tmp_path / "model")
    shutil.copy(folder / "combined" / "model.json", folder)
    assert load_model(None, folder) == load_model(None)
    with (folder / "network" / "model.json").open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match="network: is not the model that"):
        load_model(None, folder)


def test_a_network_with_no_thresholds_accepts_by_each_fields_own_risk(tmp_path):
    folder = shutil.copytree(SHIPPED_MODELS / "network", tmp_path / "model")
    settings = json.loads((folder / "model.json").read_text())
    del settings["trust"]
    (folder / "model.json").write_text(json.dumps(settings))
    assert load_model(None, folder).trust.threshold(0.02) == 0.98


def test_a_higher_max_error_never_accepts_less():
    trust = Trust(tuple(1 - 3 * error for error in ERRORS))
    thresholds = [trust.threshold(error) for error in np.linspace(0, 0.99, 2000)]
    assert thresholds[0] == 1 and (np.diff(thresholds) <= 0).all()
    assert trust.threshold(0.01) == 0.97


def test_numbers_survive_in_tiny_and_in_faded_boxes(reader, written):
    texts = ["1", "17", "40", "212", "83"]
    boxed = [np.pad(np.pad(written(t), 2), 4, constant_values=255) for t in texts]
    tiny = [cv2.resize(f, None, fx=0.27, fy=0.27, interpolation=cv2.INTER_AREA) for f in boxed]
    for fields in (tiny, [235 + field // 20 for field in boxed]):
        found = [r.candidates[0].text if r.holds_a_number else "" for r in reader.read(fields)]
        assert found == texts
