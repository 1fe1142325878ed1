import shutil
from collections import Counter
from functools import partial

import pytest
from PIL import Image

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.evolve import evolve_templates, harvest, sampling
from tallyhand.jobs.results import ResultFolder
from tallyhand.pipeline.readers import build_reader, load_model

evolve = partial(evolve_templates, per_class=1, generations=1, progress=False)


@pytest.fixture(scope="module")
def numbers(tmp_path_factory, written):
    """A result folder of single fields, beside its scans."""
    (scans := tmp_path_factory.mktemp("numbers") / "scans").mkdir()
    for seed, text in enumerate(["10", "23", "45", "67", "89", "306", "78", "942", "51"] * 2):
        Image.fromarray(written(text, seed)).save(scans / f"{text}-{seed}.png")
    read_archive(scans, scans.parent / "out", reader="network", max_error=0.2, workers=0)
    return scans.parent / "out"


def read_digits(store, written):
    readings = build_reader(load_model("templates", store)).read([*map(written, "023456789")])
    return "".join(reading.candidates[0].text for reading in readings)


def test_workers_cut_an_archives_digits_and_the_templates_read_them(
    numbers, written, client, tmp_path, monkeypatch
):
    for name in ("decode_image", "Scans"):  # the workers have their own
        monkeypatch.setattr(harvest, name, None)
    evolve(numbers, tmp_path / "store", client=client)
    assert read_digits(tmp_path / "store", written) == "023456789"


def test_moved_scans_are_asked_for_and_a_refused_store_is_used_again(numbers, written, tmp_path):
    moved = (numbers.parent / "scans").rename(tmp_path / "moved")
    try:
        with pytest.raises(InputError, match="--archive"):
            evolve(numbers, tmp_path / "store", seed=1, workers=0)
        evolve(numbers, tmp_path / "store", archive=str(moved), workers=0)
        assert evolve(numbers, tmp_path / "store", generations=2, workers=0).fitness.shape == (
            10,
            3,
        )
    finally:
        moved.rename(numbers.parent / "scans")
    assert read_digits(tmp_path / "store", written) == "023456789"


def test_stored_segments_need_no_scans(numbers, written, tmp_path):
    scans, out = shutil.copytree(numbers.parent / "scans", tmp_path / "scans"), tmp_path / "out"
    read_archive(scans, out, reader="network", max_error=0.2, segments=True, workers=0)
    shutil.rmtree(scans)
    evolve(out, tmp_path / "store", workers=0)
    assert read_digits(tmp_path / "store", written) == "023456789"


def test_accepted_and_corrected_fields_are_taken_evenly(results, correct, monkeypatch):
    def taken():
        return [f for sheet in sampling.sample_sheets(ResultFolder(results)) for f in sheet.fields]

    before = taken()
    first, second = (
        {key: field[key] for key in ("source", "field", "row")} for field in before[:2]
    )
    correct(results, "accepted", "777", **first)
    correct(results, "unreadable", **second)
    assert taken() == [before[0] | {"text": "777"}, *before[2:]]
    monkeypatch.setattr(sampling, "MOST_DIGITS", 20)
    fewest, most = sorted(Counter(field["source"] for field in taken()).values())
    assert most - fewest <= 1 and most <= 10


def test_the_digits_of_sheets_are_cut_from_their_cells(results, tmp_path):
    found = harvest.Harvest(results, None, str(tmp_path))
    bad = [number for step in found.steps() for number in step.graph["cut_digits"][0]()]
    good = [row for number, row in enumerate(found.digits.rows) if number not in bad]
    readings = build_reader(load_model("templates")).read([row.decode() for row in good])
    right = [
        r.candidates[:1] and r.candidates[0].text == g.label
        for r, g in zip(readings, good, strict=True)
    ]
    assert sum(map(bool, right)) > 0.7 * len(found.digits.rows) > 20


def test_too_few_digits_and_mixed_sources_leave_no_store(numbers, small_table, tmp_path):
    with pytest.raises(InputError, match=r"out: the digit \d has \d images.*lower --per-class"):
        evolve_templates(numbers, tmp_path / "store", workers=0)
    with pytest.raises(InputError, match="must be the only source"):
        evolve([numbers, small_table], tmp_path / "store", workers=0)
    assert not (tmp_path / "store").exists()
