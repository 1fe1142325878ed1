import json
import shutil
import time
import uuid
from pathlib import Path

import cv2
import numpy as np
import pytest

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.archive import Archive, Item, Opener
from tallyhand.jobs.learn import lessons, sampling, shapes, teaching
from tallyhand.jobs.learn.reading import Sampled
from tallyhand.jobs.learn.sampling import Pick, choose_pages
from tallyhand.jobs.learn.tasks import OutOfTime, Tasks
from tallyhand.jobs.results import ResultFolder
from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.layout import Expected
from tallyhand.pipeline.page import load_recipe
from tallyhand.pipeline.placement import Cell
from tallyhand.pipeline.priors import Priors, Seen, with_priors
from tallyhand.pipeline.readers import build_reader, load_model

HERE = {"reader": "network", "workers": 0}


@pytest.fixture(scope="module")
def learnt(tmp_path_factory, written):
    """Ages in the twenties, some of them blurred, and one of 104."""
    home = tmp_path_factory.mktemp("learn")
    (home / "scans").mkdir()
    for n in range(48):
        image = cv2.GaussianBlur(written(str(20 + n % 6), n), (0, 0), 0.5 + 2.5 * (n % 4 == 0))
        cv2.imwrite(str(home / "scans" / f"{n}.png"), image)
    cv2.imwrite(str(home / "scans" / "rare.png"), written("104"))
    read_archive(home / "scans", home / "out", learn=True, **HERE)
    return home


@pytest.fixture
def scans(learnt, tmp_path):
    return shutil.copytree(learnt / "scans", tmp_path / "scans")


@pytest.fixture
def out(learnt, tmp_path):
    return shutil.copytree(learnt / "out", tmp_path / "out")


def records(out):
    return [json.loads(path.read_text()) for path in sorted(out.glob("learnt/*.json"))]


def test_everything_is_read_with_the_learnt_model_and_the_rare_stays(scans, out, rows, tmp_path):
    read_archive(scans, tmp_path / "plain", **HERE)
    (record,), before, after = records(out), rows(tmp_path / "plain"), rows(out)
    assert {row["model"] for row in after} == {record["model"]} != {record["base"]}
    assert sum(row["confidence"] for row in after) > sum(row["confidence"] for row in before)
    assert next(row["text"] for row in after if row["source"] == "rare.png") == "104"

    read_archive(scans, tmp_path / "plain", model=out / "learnt" / record["model"], workers=0)
    assert rows(tmp_path / "plain") == after


def test_later_nights_reuse_the_model_with_or_without_the_flag(scans, out, rows, written):
    for night, flags in enumerate(({"learn": True}, {})):
        cv2.imwrite(str(scans / f"new-{night}.png"), written("31"))
        assert read_archive(scans, out, dry_run=True, **flags, **HERE)["files_to_read"] == 1
        assert read_archive(scans, out, **flags, **HERE)["last_run"]["pages_read"] == 1
    assert len(records(out)) == len({row["model"] for row in rows(out)}) == 1


def test_a_cluster_learns_the_same(scans, out, rows, client, tmp_path):
    read_archive(scans, tmp_path / "cluster", learn=True, reader="network", client=client)
    assert rows(tmp_path / "cluster") == rows(out)


def test_a_worker_that_cannot_see_the_scans_changes_no_model(scans, out, client, tmp_path):
    def blind():
        Opener.seeing = Opener.open
        Opener.open = lambda *_: Path("/no/such/mount").open()  # noqa: SIM115

    sick = [min(client.nthreads())]
    client.run(blind, workers=sick)
    try:
        read_archive(scans, tmp_path / "cluster", learn=True, reader="network", client=client)
    finally:
        client.run(lambda: setattr(Opener, "open", Opener.seeing), workers=sick)
    assert records(tmp_path / "cluster")[0]["model"] == records(out)[0]["model"]


def test_the_model_is_kept_in_an_object_store(scans, out):
    place = f"memory://{uuid.uuid4().hex}/out"
    first, second = (read_archive(scans, place, learn=True, **HERE)["last_run"] for _ in range(2))
    assert first["model"] == second["model"] == records(out)[0]["model"]
    assert second["pages_read"] == 0


def test_relearning_takes_corrections_as_labels(scans, out, correct):
    for n in range(3):
        correct(out, "accepted", "77", source=f"{n}.png")
    assert read_archive(scans, out, relearn=True, **HERE)["last_run"]["pages_read"] == 49
    _, record = records(out)
    priors = json.loads((out / "learnt" / record["model"] / "priors.json").read_text())
    assert record["corrections"] == priors["columns"][0]["counts"]["77"] == 3


def test_a_damaged_model_is_refused_until_it_is_learnt_again(scans, out):
    (out / "learnt" / records(out)[0]["model"] / "priors.json").write_text("{}")
    with pytest.raises(InputError, match="damaged; restore them, or delete it"):
        read_archive(scans, out, **HERE)
    (out / "learnt" / "000001.json").unlink()
    assert read_archive(scans, out, learn=True, **HERE)["last_run"]["pages_read"] == 0


def test_too_small_an_archive_is_read_as_it_is(scans, tmp_path):
    status = read_archive(scans / "rare.png", tmp_path / "one", learn=True, **HERE)
    assert status["last_run"]["model"] == load_model("network").id
    assert not records(tmp_path / "one")


def test_each_column_of_a_form_gets_its_own_prior(archive, tmp_path, monkeypatch):
    monkeypatch.setattr(lessons, "LEAST_FIELDS", 10)
    out, layout = tmp_path / "sheets", archive / "layout.toml"
    read_archive(archive / "pages", out, layouts=layout, fields="numbers", learn=True, **HERE)
    priors = json.loads(next(out.glob("learnt/*/priors.json")).read_text())
    counts = {column["field"]: column["counts"] for column in priors["columns"]}
    assert counts["birth_year"]["18##"] > 10 and "18##" not in counts["age"]


def test_the_sample_is_bounded_and_spread_over_long_files(scans, out, monkeypatch):
    monkeypatch.setattr(sampling, "_MOST_IMAGES", 10)
    recipe, folder = load_recipe("network", None, (), 0.01), ResultFolder(out)
    (picks,) = choose_pages(Archive(scans), folder, recipe, time.time() + 600)
    assert sum(len(pick.pages(1)) for pick in picks) == 10
    reel = Pick(Item("reel.pdf", 1, None), range(10), 10)
    assert [(page - 1) // 100 for page in reel.pages(1000)] == [*range(10)]
    assert reel.pages(3) == [1, 2, 3]


def test_only_sure_fields_and_corrections_are_taught():
    def field(text, confidence, in_doubt=False, label=None):
        reading = Reading((Candidate(text, confidence),))
        return Sampled(("", "value"), False, reading, in_doubt, label, np.zeros((9, 9), np.uint8))

    others = [field("303", 0.99), field("12", 0.3), field("13", 0.99, True)]
    fields = [*[field("30.3", 0.99)] * 40, *others, field("1", 0.99, label="7")]
    taught = lessons.lessons_of(fields, lessons.fit_columns(fields), 0.8)
    assert {text for _, text in taught} == {"30.3", "7"}


def test_the_own_network_learns_a_hand_but_overturns_nothing_clear(written):
    """In this hand, a 7 looks like anybody else's 1."""
    base, image = load_model("network"), written("21", 99)
    fields = [(written(f"{n % 4 + 2}1", n), f"{n % 4 + 2}7") for n in range(20)]
    own = teaching.taught(base, fields, 1200)
    assert [build_reader(m).read([image])[0].candidates[0].text for m in (base, own)] == [
        "21",
        "27",
    ]

    cell = Cell("value", None, np.zeros((2, 2, 2)), Expected())
    seen = [Seen(None, cell, [image], Reading((Candidate("21", p),))) for p in (0.6, 0.95)]
    doubtful, clear = Priors(with_priors(base, {}, own)).applied(seen)
    assert (doubtful.candidates[0].text, clear.candidates[0].text) == ("27", "21")
    assert clear.candidates[0].confidence < 0.9
    with pytest.raises(OutOfTime):
        teaching.taught(base, fields, 520, deadline=0)


def test_a_task_that_the_time_limit_overtakes_is_given_up(client):
    assert Tasks(client).each(pow, 2, [3, 4]) == [8, 16]
    for where in (client, None):
        with pytest.raises(OutOfTime):
            Tasks(where, deadline=0).each(pow, 2, [3])


def test_an_unfamiliar_hand_is_taught_on_the_cluster(written, client, monkeypatch):
    """The workers train for real, but on a handful of examples."""
    for name, value in {"_LEAST_TAUGHT": 10, "_SURE": (0.8,), "_EXAMPLES_A_FIELD": 3}.items():
        monkeypatch.setattr(lessons, name, value)
    base, column = load_model("network"), ("", "value")

    def learnt_at(confidence):
        fields = [
            Sampled(column, False, Reading((Candidate(t, confidence),)), False, None, written(t))
            for t in map(str, range(20, 55))
        ]
        return lessons.learn_from(base, fields, Tasks(client))

    model, account = learnt_at(0.85)
    assert account["lessons"] == 35
    assert model.files["own-network/weights.safetensors"] != base.files["weights.safetensors"]
    assert base.files.items() <= model.files.items()
    assert learnt_at(0.99)[1]["lessons"] == 0


def test_the_archives_own_templates_settle_a_close_call(written):
    fields = [(written(str(n % 10), n), str(n % 10)) for n in range(120)]
    assert shapes.own_templates(fields[:30]) is None
    model = with_priors(load_model("network"), {}, None, shapes.own_templates(fields))
    cell, image = Cell("value", None, np.zeros((2, 2, 2)), Expected()), written("47", 500)
    close, clear = (Reading((Candidate("40", p), Candidate("47", 1 - p))) for p in (0.55, 0.92))
    voted, kept = Priors(model).applied([Seen(None, cell, [image], r) for r in (close, clear)])
    assert voted.candidates[0].text == "47" and voted.candidates[0].confidence < 0.9
    assert kept.candidates == clear.candidates
