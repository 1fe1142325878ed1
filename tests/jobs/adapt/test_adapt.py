import numpy as np
import pytest
from PIL import Image

import tallyhand.jobs.adapt.words as words
from tallyhand.jobs import InputError, adapt_model, read_archive
from tallyhand.jobs.adapt.labels import gather_labels
from tallyhand.jobs.results import ResultFolder
from tallyhand.jobs.review.queue import ReviewQueue
from tallyhand.jobs.train.synthesis import cursive
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.readers.combined import settings_of


def test_an_archive_whose_sevens_mean_one_is_learnt(tmp_path, written, tallyhand, rows):
    (folder := tmp_path / "labelled").mkdir()
    lines = ["Parish of Sankt Jørgen;", "", "FILE;Label"]
    for number in range(150):
        text = f"{7 if number % 2 else number // 2 % 10}{number * 7 % 97}".replace("1", "7")
        Image.fromarray(written(text, number)).save(folder / f"{number}.png")
        lines.append(f"{number}.png;{text.replace('7', '1')}")
    (folder / "labels.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    done = tallyhand("adapt", folder, "--out", tmp_path / "model", "--examples", 4000)
    assert done.returncode == 0 and "Of 30 kept aside" in done.stdout, done.stderr
    assert "Read with it" in done.stdout and "only 0 of the digit 7" in done.stderr
    Image.fromarray(written("472", 999)).save(tmp_path / "new.png")
    for reader in (None, "network"):
        read_archive(
            tmp_path / "new.png",
            tmp_path / "out",
            reader=reader,
            model=tmp_path / "model",
            workers=0,
        )
        assert [(r["reader"], r["text"]) for r in rows(tmp_path / "out")] == [
            (reader or "combined", "412")
        ]


def test_with_nothing_to_learn_it_is_no_better_and_has_templates(tmp_path, written):
    (folder := tmp_path / "labelled").mkdir()
    texts = [str(100 + 37 * number % 900) for number in range(70)]
    for number, text in enumerate(texts):
        Image.fromarray(written(text, number)).save(folder / f"{number}.png")
    (folder / "labels.csv").write_text(
        "\n".join(["file,label", *(f"{n}.png,{t}" for n, t in enumerate(texts))])
    )
    report = adapt_model(folder, tmp_path / "model", examples=1)
    assert report["before"]["wrong"] == 0 and not report["better"] and report["templates_per_digit"]
    new, old = (settings_of(load_model(None, folder)) for folder in (tmp_path / "model", None))
    assert new.weights["pooled"] <= old.weights["pooled"] and new.trust.threshold(0.01) == 0.99
    assert old.glance_settles and not new.glance_settles
    (found,) = build_reader(load_model("templates", tmp_path / "model")).read([written("4")])
    assert found.candidates[0].text == "4"


def test_labels_come_from_a_review_or_from_whole_pages(results, archive):
    queue = ReviewQueue(ResultFolder(results))
    confirmed = [field for field in queue.fields_on([0]) if field["text"]][:25]
    same = {"status": "accepted", "insist": True}
    queue.correct_all([same | {"field": field, "text": field["text"]} for field in confirmed])
    reader, layouts = build_reader(load_model("network")), [archive / "layout.toml"]
    for source, given, count in (
        (results, [], 25),
        (results, layouts, 25),
        (archive, layouts, 142),
    ):
        labels = gather_labels(source, given, None)
        readings = reader.read([row.decode() for row in labels])
        texts = [
            r.candidates[0].text.replace("/", "") if r.holds_a_number else "" for r in readings
        ]
        right = sum(
            text == row.label.replace("/", "") for text, row in zip(texts, labels, strict=True)
        )
        assert len(labels) == count and right > 0.8 * count


def test_too_few_labels_and_a_used_folder_are_refused(labelled, results, tmp_path):
    for source, count in ((labelled[0], 40), (results, 0)):
        with pytest.raises(InputError, match=f"has {count} labelled numbers .* at least 50"):
            adapt_model(source, tmp_path / "model")
    assert not (tmp_path / "model").exists()
    with pytest.raises(InputError, match="already holds something"):
        adapt_model(labelled[0], results)


def test_words_alone_are_learnt_by_the_recogniser(tmp_path, monkeypatch):
    for name, size in (
        ("_OWN", 130),
        ("_MADE_NUMBERS", 10),
        ("_MADE_MARKS", 5),
        ("_MADE_WORDS", 5),
    ):
        monkeypatch.setattr(words, name, size)
    (folder := tmp_path / "labelled").mkdir()
    lines = ["file,label"]
    for number in range(60):  # in this archive's hand, an F looks like a K
        ink = cursive("MK"[number % 2], np.random.default_rng(number))
        Image.fromarray(255 - np.pad(ink[8:-10], ((0, 0), (8, 8)))).save(folder / f"{number}.png")
        lines.append(f"{number}.png,{'MF'[number % 2]}")
    (folder / "labels.csv").write_text("\n".join(lines))
    report = adapt_model(folder, tmp_path / "model", examples=16_000)
    assert report["kept_aside"] == 12 and report["better"]
    new, old = (settings_of(load_model(None, model)) for model in (tmp_path / "model", None))
    assert [name for name in old.members if new.members[name] != old.members[name]] == [
        "recogniser"
    ]
