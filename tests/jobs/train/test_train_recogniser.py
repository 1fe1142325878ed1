import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import torch
from PIL import Image

from tallyhand.jobs import InputError, train_glance, train_recogniser
from tallyhand.jobs.train import Mix, StringNet, load_net, network_files
from tallyhand.jobs.train.recogniser import RecogniserMix, corpus, distilling, training
from tallyhand.jobs.train.recogniser.widening import take_over
from tallyhand.jobs.train.synthesis import cursive, struck_through
from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.readers import network, recogniser
from tallyhand.pipeline.weights import Model

WORDS = "Son", "Wife", "Head", "Niece", "", "12 May"


@pytest.fixture
def words(tmp_path):
    """Six sheets of a column."""
    (folder := tmp_path / "words").mkdir()
    lines = ["file,label,group"]
    for number, text in enumerate(WORDS * 6):
        ink = np.pad(cursive(text, np.random.default_rng(number)), ((0, 0), (20, 20)))
        Image.fromarray(255 - ink).save(folder / f"{number}.png")
        lines.append(f"{number}.png,{text},sheet{number // len(WORDS)}")
    (folder / "labels.csv").write_text("\n".join(lines))
    return folder


def test_the_recogniser_begins_by_reading_numbers_as_the_small_network_does(written):
    torch.manual_seed(0)
    settings = recogniser.Settings(reader="recogniser", channels=(32, 72, 112, 168), line_layers=4)
    small = network.load_model(None)
    small = load_net(small, network.parse_settings(small.files["model.json"]).shapes)
    net = take_over(StringNet(settings.shapes, recogniser.LABEL_COUNT), small)
    model = Model("recogniser", network_files(net, settings))
    texts = ["25", "380", "3/12"]
    opinions = recogniser.NumberRecogniser(model).opinions([find_ink(written(t)) for t in texts])
    assert [next(iter(opinion.belief)) for opinion in opinions] == texts


def test_whole_sheets_are_held_out_and_numbers_among_words_are_dropped(words):
    kept, held = corpus.word_rows(words)
    assert len(held) == 12 and not {row.group for row in held} & {row.group for row in kept}
    (cells,) = corpus.load_words([words]).cells
    assert sorted(cells.texts) == sorted(WORDS[:5] * 4)


def test_a_training_gives_a_recogniser_that_loads(labelled, words, tmp_path, monkeypatch, caplog):
    mix = partial(RecogniserMix, replace(Mix(), size=10), 12, 4, 4, 4, 10)
    monkeypatch.setattr(training, "RecogniserMix", mix)
    (fonts := tmp_path / "fonts").mkdir()
    shutil.copy(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSerif.ttf"), fonts)
    folder = train_recogniser(labelled, tmp_path / "m", words=words, fonts=fonts, examples=1)
    model = recogniser.load_model(folder)
    assert recogniser.parse_settings(model.files["model.json"]).training["fonts"] == ["DejaVuSerif"]
    assert "Too few held-out words" in caplog.text and not model.trust.thresholds


def test_a_folder_with_no_font_or_a_broken_one_is_refused(labelled, tmp_path):
    (fonts := tmp_path / "fonts").mkdir()
    with pytest.raises(InputError, match="fonts: holds no font"):
        train_recogniser(labelled, tmp_path / "m", fonts=fonts)
    (fonts / "torn.ttf").write_bytes(b"no font")
    with pytest.raises(InputError, match=r"torn\.ttf: not a font"):
        train_recogniser(labelled, tmp_path / "m", fonts=fonts)


def test_a_glance_comes_nearer_to_its_teacher_and_loads(labelled, tmp_path, monkeypatch):
    mix = RecogniserMix(replace(Mix(), size=16), 4, 0, 0, 0, 0, struck=4)
    monkeypatch.setattr(distilling, "_MIX", mix)
    losses, learn = [], distilling._Pupil.learn
    monkeypatch.setattr(distilling._Pupil, "learn", lambda *all_: losses.append(learn(*all_)))
    model = network.load_model(train_glance(labelled, tmp_path / "m", examples=16_000))
    assert losses[-1] < losses[0] / 2
    training = network.parse_settings(model.files["model.json"]).training
    assert training["teacher"] == recogniser.load_model(None).id


def test_a_drawn_strike_crosses_the_number_and_needs_one(written):
    rng, view = np.random.default_rng(0), find_ink(written("408")).first_view
    for _ in range(20):
        added = struck_through(view, rng)[..., 0] > view[..., 0]
        assert added[:, view[..., 1].max(axis=0) > 200].any(axis=0).mean() > 0.7
    assert struck_through(np.zeros_like(view), rng) is None
