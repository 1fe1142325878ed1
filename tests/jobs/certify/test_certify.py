import csv
import json
import shutil

import cv2
import numpy as np
import pytest
from typer.testing import CliRunner

from tallyhand.jobs import InputError, certify_results, read_archive, result_status
from tallyhand.jobs.certify import open_questions
from tallyhand.jobs.cli.app import app
from tallyhand.jobs.results import Corrections, Ledger, ResultFolder, correction_of

BOUND = 0.2  # so loose that 14 answers can prove it
READ = {"reader": "network", "max_error": 0.001, "workers": 0}


def add_scans(folder, written, numbers):
    """Blurred more and more, so that the confidences differ."""
    for number in numbers:
        image = cv2.GaussianBlur(written(str(100 + 7 * number), number), (0, 0), 0.5 + number % 4)
        cv2.imwrite(str(folder / f"{number}.png"), image)


@pytest.fixture(scope="module")
def first_night(tmp_path_factory, written):
    home = tmp_path_factory.mktemp("certify")
    (home / "scans").mkdir()
    add_scans(home / "scans", written, range(80))
    read_archive(home / "scans", home / "out", **READ)
    return home


@pytest.fixture
def out(first_night, tmp_path):
    return shutil.copytree(first_night / "out", tmp_path / "out")


@pytest.fixture
def scans(first_night, tmp_path):
    return shutil.copytree(first_night / "scans", tmp_path / "scans")


@pytest.fixture
def truth(out, rows, tmp_path):
    """Agrees with the readings, but where `label` says otherwise; None leaves the row out."""

    def write(label=lambda row: row["digits"]):
        lines = [(row["source"], said) for row in rows(out) if (said := label(row)) is not None]
        with (tmp_path / "truth.csv").open("w", newline="") as file:
            csv.writer(file).writerows([("source", "digits"), *lines])
        return tmp_path / "truth.csv"

    return write


def follows(readings, threshold):
    written = [row for row in readings if row["text"]]
    sure = [row["confidence"] >= threshold and row["reason"] is None for row in written]
    return [row["status"] == "accepted" for row in written] == sure


def test_the_parquet_follows_the_certificate(out, truth, rows):
    before = rows(out)
    record = certify_results(out, max_error=BOUND, truth=truth())
    after = rows(out)
    assert record["outcome"] == "certified"
    assert follows(after, record["threshold"]) and not follows(before, record["threshold"])
    assert [row | {"status": 0} for row in after] == [row | {"status": 0} for row in before]
    assert record["accepted"] == result_status(out)["fields"]["accepted"]
    for said in (before[0]["model"], "at most 20%", f"sample of {record['sample_size']} fields"):
        assert said in record["sentence"]
    assert result_status(out)["certificate"]["covers_all"]


def test_the_threshold_stops_above_the_errors(out, truth, rows):
    least = np.median([row["confidence"] for row in rows(out)])
    labels = truth(lambda row: row["digits"] if row["confidence"] >= least else "1")
    record = certify_results(out, max_error=0.3, sample=80, truth=labels)
    accepted = [row["confidence"] < least for row in rows(out) if row["status"] == "accepted"]
    assert record["outcome"] == "failed" or 0 < np.mean(accepted) <= 0.3
    assert record["wrong"] > 0


def test_only_the_sampled_rows_count_and_asking_again_draws_the_same(out, truth):
    first = certify_results(out, max_error=BOUND, sample=30, truth=truth())
    sampled = {field["source"] for field in first["sample"]}
    labels = truth(lambda row: row["digits"] if row["source"] in sampled else "1")
    assert certify_results(out, max_error=BOUND, sample=30, truth=labels) == first
    larger = certify_results(out, max_error=BOUND, sample=31, truth=truth())
    assert len(sampled) == 30 and sampled < {field["source"] for field in larger["sample"]}
    assert "attempt 2" in larger["sentence"]


def test_it_says_when_nothing_can_be_certified(out, truth, rows):
    before = rows(out)
    for arguments, said in (
        (["--truth", truth(lambda row: "1"), "--max-error", BOUND], "were wrong"),
        (["--sample", 20], "at least 299 fields"),
    ):
        done = CliRunner().invoke(app, ["certify", str(out), *map(str, arguments)])
        assert done.exit_code == 3
        assert "Nothing can be certified" in done.stdout and said in done.stdout
    assert rows(out) == before
    assert not result_status(out)["certificate"]["in_force"]


def test_a_certificate_that_its_answers_no_longer_bear_out_is_withdrawn(out, truth, rows):
    before = rows(out)
    certify_results(out, max_error=BOUND, truth=truth())
    assert certify_results(out, max_error=BOUND, truth=truth(lambda _: "1"))["outcome"] == "failed"
    assert rows(out) == before


def test_a_partial_truth_certifies_only_what_it_lists(out, truth):
    labels = truth(lambda r: {"1": None, "2": "?"}.get(r["source"][0], r["digits"]))
    record = certify_results(out, max_error=BOUND, sample=80, truth=labels)
    for said in ("that truth.csv lists", "could not be judged", "are not covered"):
        assert said in record["sentence"]
    assert not result_status(out)["certificate"]["covers_all"]


def test_the_review_page_answers_the_sample(out, rows):
    folder, before = ResultFolder(out), rows(out)
    assert certify_results(out, max_error=BOUND, sample=40)["outcome"] == "waiting"
    corrections, ledger = Corrections(folder), Ledger(folder)
    *keys, last = open_questions(folder, corrections)["left"]

    def answer(key, text=None):
        reading = next(row for row in before if row["source"] == key.source) | {"run": "1"}
        digest = ledger.entry(ledger.row_of(*key[:2]))["source_digest"]
        corrections.add([correction_of(reading, digest, "accepted", text or reading["text"], None)])

    for key in keys:
        answer(key)
    assert open_questions(folder, corrections) == {"sample": 40, "left": [last]}
    assert certify_results(out, max_error=BOUND, sample=40)["unanswered"] == 1
    assert rows(out) == before
    answer(last, "1")
    record = certify_results(out, max_error=BOUND, sample=40)
    assert (record["outcome"], record["attempt"]) == ("certified", 1)
    assert [field["right"] for field in record["sample"]] == [True] * 39 + [False]
    assert open_questions(folder, corrections) is None


def test_later_nights_keep_the_threshold_and_are_not_covered(out, scans, truth, rows, written):
    threshold = certify_results(out, max_error=BOUND, truth=truth())["threshold"]
    add_scans(scans, written, range(80, 88))
    certificate = read_archive(scans, out, **READ)["certificate"]
    assert len(rows(out)) == 88 and follows(rows(out), threshold)
    assert certificate["in_force"] and not certificate["covers_all"]
    assert "8 later pages are not covered" in certificate["lines"][-1]

    status = read_archive(scans, out, **READ | {"max_error": 0.002})
    assert follows(rows(out), status["last_run"]["threshold"]) and not follows(rows(out), threshold)
    assert "set aside" in status["certificate"]["lines"][0]
    assert read_archive(scans, out, **READ | {"max_error": BOUND})["certificate"]["in_force"]
    assert follows(rows(out), threshold)


def test_other_fields_keep_their_statuses(results, archive, rows):
    before = rows(results)
    record = certify_results(results, max_error=BOUND, truth=archive / "truth.csv", fields="age")
    changed = {a["field"] for a, b in zip(before, rows(results), strict=True) if a != b}
    assert changed == {"age"} and "fields of age" in record["sentence"]


def test_wrong_calls_and_records_are_refused(out, truth):
    for arguments, cause in (
        ({"max_error": 5}, "is a share"),
        ({"sample": 0}, "a sample takes"),
        ({"fields": "age"}, "has no written field 'age'"),
    ):
        with pytest.raises(InputError, match=cause):
            certify_results(out, **arguments)
    certify_results(out, max_error=BOUND, truth=truth())
    path = out / "certificates" / "000001.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
    with pytest.raises(InputError, match="needs a newer Tallyhand"):
        result_status(out)
