from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tallyhand.jobs import InputError, read_archive, train_network
from tallyhand.jobs.train import (
    Batches,
    Checkpoint,
    Learner,
    Mix,
    StringNet,
    load_corpus,
    network,
)
from tallyhand.pipeline.readers.network import LABEL_COUNT, Settings
from tallyhand.pipeline.weights import SHIPPED_MODELS


@pytest.fixture(autouse=True)
def short_batches(monkeypatch):
    monkeypatch.setattr(network, "BATCH_SIZE", 60)
    monkeypatch.setattr(network, "Mix", partial(Mix, size=60))


def test_an_interrupted_training_ends_as_an_unbroken_one(labelled, tmp_path, monkeypatch):
    whole, broken, save = tmp_path / "whole", tmp_path / "broken", Checkpoint.save

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    train_network(labelled, whole, examples=180)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", save_and_stop)
        train_network(labelled, broken, examples=180)
    with pytest.raises(InputError, match="differs in its seed: 0 there, 1 now"):
        train_network(labelled, broken, examples=180, seed=1)
    train_network(labelled, broken, examples=180)
    for name in ("weights.safetensors", "model.json"):
        assert (broken / name).read_bytes() == (whole / name).read_bytes()


def test_a_tuned_model_reads_and_is_named_in_the_rows(labelled, scans, tmp_path, rows):
    tuned = train_network(
        labelled, tmp_path / "m", start_from=SHIPPED_MODELS / "network", examples=60
    )
    read_archive(scans, tmp_path / "out", workers=0)
    shipped_id = rows(tmp_path / "out")[0]["model"]
    read_archive(scans, tmp_path / "out", workers=0, model=tuned)
    assert [row["text"] for row in rows(tmp_path / "out")] == ["25", "380", "46"]
    assert shipped_id not in {row["model"] for row in rows(tmp_path / "out")}


def test_learning_lowers_the_loss(labelled):
    batch = Batches(load_corpus(labelled), Mix(), seed=0)[0][:12]
    learner = Learner(StringNet(Settings(channels=(8, 8, 16, 32)).shapes, LABEL_COUNT), rate=0.02)
    losses = [learner.learn(batch, number, 40) for number in range(40)]
    assert losses[-1] < 0.3 * losses[0]


def test_test_rows_are_unread_and_whole_groups_are_held_out(scans, tmp_path):
    image, count = (scans / "25.png").read_bytes(), 200
    table = {
        "image": [image] * count + [b"never decoded"],
        "written": [str(10 + row // 4) for row in range(count + 1)],
        "group": [f"book{row // 4}" for row in range(count + 1)],
        "split": ["train"] * count + ["test"],
    }
    pq.write_table(pa.table(table), tmp_path / "set.parquet")
    corpus = load_corpus([tmp_path / "set.parquet"])
    held = [text for _, text in corpus.held_out["set"]]
    assert len(held) == 12 and len(corpus.fields[0].texts) == count - 12
    assert not set(held) & set(corpus.fields[0].texts)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gone.png;7", "line 44: 'gone.png': No such file"),
        ("labels.csv;7", "image 'labels.csv': not a picture"),
        ("0.png;12a", "the label '12a'"),
    ],
)
def test_bad_labels_are_refused_before_training(labelled, tmp_path, line, message):
    with (labelled[0] / "labels.csv").open("a") as file:
        file.write(f"\n{line}")
    with pytest.raises(InputError, match=f"labels.csv.*{message}"):
        train_network(labelled[0], tmp_path / "model")
    assert not (tmp_path / "model").exists()


def test_a_folder_that_holds_something_else_is_refused(labelled):
    with pytest.raises(InputError, match="already holds something else"):
        train_network(labelled, labelled[0])
