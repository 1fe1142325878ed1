"""What "accepted" means: its calibration, deciding again, and the warning."""

import cv2
import numpy as np
import pytest
from PIL import Image
from scipy.special import expit

from tallyhand.jobs import InputError, read_archive, train_combined
from tallyhand.jobs.read import run
from tallyhand.jobs.train import calibration, fit_trust, fit_weights
from tallyhand.jobs.train.calibration import Choice, lowest_safe
from tallyhand.pipeline.readers import load_model


@pytest.fixture
def worn(tmp_path, written):
    """A labelled folder of fields, from a little blurred to hardly legible."""
    (folder := tmp_path / "worn").mkdir()
    texts = [str(137 * number % 9000 + 100) for number in range(48)]
    for number, text in enumerate(texts):
        image = cv2.blur(written(text, number), (4 + number % 12,) * 2)
        Image.fromarray(image).save(folder / f"{number}.png")
    lines = (f"{number}.png,{text}\n" for number, text in enumerate(texts))
    (folder / "labels.csv").write_text("file,label\n" + "".join(lines))
    return folder


def test_calibration_recovers_an_overconfidence_through_wrong_labels():
    rng = np.random.default_rng(0)
    odds = rng.uniform(-2, 20, 16000)
    wrong = rng.random(len(odds)) > expit(0.5 * odds - 1)
    noisy = np.arange(len(odds)) % 2 == 1
    wrong |= noisy & (rng.random(len(odds)) < 0.025)
    choices = [
        Choice(np.array([[x, 1], [0, 0]]), int(missed), "noisy" if slips else "clean")
        for x, missed, slips in zip(odds, wrong, noisy, strict=True)
    ]
    weights, label_errors = fit_weights(choices, np.array([1.0, 0.0]))
    assert weights == pytest.approx((0.5, -1), abs=0.08)
    assert label_errors == pytest.approx({"clean": 0, "noisy": 0.025}, abs=0.006)
    assert fit_weights(choices[:30], np.array([1.0, 0.0])) is None


def test_the_threshold_accepts_all_that_the_error_allows_in_the_hardest_archive():
    rng = np.random.default_rng(0)
    easy, hard = 1 - rng.beta(0.2, 8, 2000), 1 - rng.beta(0.4, 3, 2000)
    least = lowest_safe(hard, 0.01)
    one_more = hard[hard < least].max()
    assert (1 - hard[hard >= least]).mean() <= 0.01 < (1 - hard[hard >= one_more]).mean()
    trust = fit_trust([easy, np.zeros(5)], [hard])
    assert trust.threshold(0.01) == pytest.approx(least, abs=1e-6) and least < 0.99
    assert trust.usual_confidence == pytest.approx(easy.mean(), abs=1e-4)


def test_another_max_error_decides_again_without_a_reader(worn, tmp_path, rows, monkeypatch):
    def read(name, max_error):
        return read_archive(worn, tmp_path / name, max_error=max_error, workers=0)

    loose, strict = read("fresh", 0.1), read("out", 0.005)
    assert loose["fields"]["accepted"] > strict["fields"]["accepted"] > 0
    before = rows(tmp_path / "out")
    monkeypatch.setattr(run, "run_here", None)
    assert read("out", 0.1)["last_run"]["pages_read"] == 0
    for table in ("readings", "pages"):
        assert rows(tmp_path / "out", table) == rows(tmp_path / "fresh", table)
    read("out", 0.005)
    assert rows(tmp_path / "out") == before


def test_a_broken_check_stays_in_review_at_any_max_error(archive, tmp_path, rows):
    layout = (archive / "layout.toml").read_text().replace("1899 <=", "1900 <=")
    (tmp_path / "form.toml").write_text(
        layout.replace("blank.png", f"{archive.as_posix()}/blank.png")
    )
    for max_error in (0.01, 0.9):
        page = archive / "pages" / "sheet_01.jpg"
        read_archive(
            page, tmp_path / "o", layouts=tmp_path / "form.toml", max_error=max_error, workers=0
        )
    assert {row["status"] for row in rows(tmp_path / "o") if row["reason"]} == {"review"}


def test_an_archive_unlike_the_calibration_is_named_with_a_way_to_check(
    worn, tmp_path, tallyhand, written
):
    status = read_archive(worn, tmp_path / "out", workers=0)
    assert status["confidence"]["unlike_calibration"]
    printed = tallyhand("status", tmp_path / "out").stdout
    assert "unlike the calibration data" in printed and "tallyhand review" in printed
    for number in range(48):
        Image.fromarray(written(str(200 + number))).save(worn / f"{number}.png")
    assert (
        read_archive(worn, tmp_path / "out", workers=0)["confidence"]["unlike_calibration"] is False
    )
    assert "unlike the" not in tallyhand("status", tmp_path / "out").stdout


def test_combined_is_calibrated_into_a_folder_that_stands_alone(
    labelled, worn, scans, tmp_path, rows, monkeypatch
):
    with pytest.raises(InputError, match="too few fields to calibrate on"):
        train_combined(labelled, tmp_path / "m")
    assert not (tmp_path / "m").exists()
    monkeypatch.setattr(calibration, "_LEAST_OF_EACH_OUTCOME", 2)
    model = train_combined(labelled, tmp_path / "m", unseen=worn)
    assert (model / "network" / "weights.safetensors").exists()
    read_archive(scans, tmp_path / "out", model=model, workers=0)
    assert [(row["text"], row["reader"]) for row in rows(tmp_path / "out")] == [
        (text, "combined") for text in ("25", "380", "46")
    ]
    assert rows(tmp_path / "out")[0]["model"] != load_model(None).id
    with pytest.raises(InputError, match="already holds something"):
        train_combined(labelled, model, unseen=worn)
