import numpy as np
import pytest

from tallyhand.jobs import InputError, read_archive, train_network, train_parts
from tallyhand.jobs.train import Checkpoint
from tallyhand.jobs.train.papers import piece_network, training
from tallyhand.jobs.train.papers.rules import rules_of_tree
from tallyhand.jobs.train.papers.truth import OwnedLine
from tallyhand.jobs.train.synthesis import crop_close, touching_string
from tallyhand.pipeline.readers import PAPER_READERS, load_model
from tallyhand.pipeline.readers.papers import weights_of
from tallyhand.pipeline.segment import NOT_ONE
from tallyhand.pipeline.segment.pieces import pieces_of
from tallyhand.pipeline.weights import SHIPPED_MODELS

TRAINED = ("skeleton", "multi-module", "split-merge", "primitives")


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(training, "_LEAST_STRINGS", 40)
    monkeypatch.setattr(training, "PAPER_READERS", TRAINED)
    for module in (training, piece_network):
        monkeypatch.setattr(module, "BATCH_SIZE", 100)


def test_an_interrupted_training_rebuilds_every_part_as_an_unbroken_one(
    labelled, tmp_path, monkeypatch
):
    whole, broken, save = tmp_path / "whole", tmp_path / "broken", Checkpoint.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    train_parts(labelled, whole, examples=300)
    for _ in range(2):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Checkpoint, "save", save_and_stop)
            train_parts(labelled, broken, examples=300)
    with pytest.raises(InputError, match="differs in its examples"):
        train_parts(labelled, broken, examples=400)
    with pytest.raises(InputError, match="differs in its reader"):
        train_network(labelled, broken, examples=300)
    train_parts(labelled, broken, examples=300)
    assert load_model("skeleton", broken) == load_model("skeleton", whole)
    ours, shipped = (weights_of(load_model("skeleton", path)) for path in (whole, None))
    # `little_work` leaves the other readers' constants and confidence out.
    others = {
        f"{stage}/{reader}"
        for stage in ("constants", "confidence")
        for reader in PAPER_READERS
        if reader not in TRAINED
    }
    added = weights_of(load_model("skeleton+window"))
    assert ours.keys() == {
        name for name in shipped | added if name.removesuffix("/trust") not in others
    }
    assert all(np.isfinite(w).all() for name, w in ours.items() if not name.startswith("rules/"))


def test_a_model_tuned_from_the_shipped_one_reads(labelled, scans, tmp_path, rows):
    tuned = train_parts(labelled, tmp_path / "m", start_from=SHIPPED_MODELS / "parts", examples=100)
    read_archive(scans, tmp_path / "out", reader="skeleton", model=tuned, workers=0)
    assert [row["text"] for row in rows(tmp_path / "out")] == ["25", "380", "46"]
    ours, shipped = (weights_of(load_model("skeleton", path)) for path in (tuned, None))
    moved = abs(ours[name := "piece-network/head.weight"] - shipped[name]).max()
    assert 0 < moved < 0.1 * abs(shipped[name]).max()


def test_fields_without_single_digits_are_refused(labelled, tmp_path):
    with pytest.raises(InputError, match="learn from single digits"):
        train_parts(labelled[0], tmp_path / "m")
    assert not (tmp_path / "m").exists()


def test_owners_tell_a_right_cut_from_a_wrong_one(written):
    bank = {digit: [crop_close(255 - written("0"))] for digit in "0123456789"}
    string = touching_string(bank, 2, np.random.default_rng(1))
    owned = OwnedLine.of_string(string)
    assert (owned.owners > 0).sum() == owned.line.mask.sum()
    join = ((owned.owners == 1) * np.arange(1, owned.owners.shape[1] + 1)).max(axis=1)
    borders = np.array([join, np.full_like(join, join.max() // 2)])
    right, wrong = owned.cut_errors(borders)[:, 0]
    assert right < 0.1 and wrong > 0.4
    pieces = pieces_of(owned.line, borders, np.zeros(2), widest=3)
    labels = dict(zip(map(tuple, pieces.spans.tolist()), owned.piece_labels(pieces), strict=True))
    assert [labels[0, 2], labels[2, 3]] == [int(digit) for digit in string.text]
    assert labels[0, 3] == labels[0, 1] == NOT_ONE


def test_rules_learn_a_boundary_and_soften_it():
    features = np.random.default_rng(0).random((2000, 2))
    rules = rules_of_tree(features, (features[:, 0] > 0.5) & (features[:, 1] <= 0.4))
    good, near, bad = rules.grade(np.array([[0.9, 0.1], [0.47, 0.1], [0.1, 0.9]]))
    assert (good, bad) == (1, -1) and -1 < near < 0
