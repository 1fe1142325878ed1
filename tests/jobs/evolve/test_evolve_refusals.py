import json
import shutil

import numpy as np
import pytest
import zarr

from tallyhand.jobs.evolve import evolve_templates
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers import load_model


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rows: [r for r in rows if r["digits"] != "7"], "no images of the digit 7"),
        (lambda rows: rows[:25], "has 2 images, fewer than the 3 templates"),
        (lambda rows: [*rows, rows[3] | {"digits": "12"}], "'digit-3' has the label '12'"),
        (lambda rows: [*rows, rows[3] | {"digits": ""}], "'digit-3' has the label ''"),
        (lambda rows: [*rows, rows[3] | {"digits": "²"}], "not one digit"),
        (lambda rows: [*rows, rows[3] | {"image": b"junk"}], "'digit-3': not a picture"),
        (lambda rows: [r | {"split": "test"} for r in rows], "none whose split is 'train'"),
    ],
)
def test_bad_digits_leave_no_store(rows, write_table, client, tmp_path, spoil, message):
    with pytest.raises(InputError, match=f"digits.parquet: .*{message}"):
        evolve_templates(
            write_table(spoil(rows[:100])), tmp_path / "out", per_class=3, client=client
        )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "wrong",
    [
        {"per_class": 0},
        {"generations": -1},
        {"seed": 0.5},
        {"fitness": "best"},
        {"workers": -1},
        {"islands": 0},
        {"islands": 101},
    ],
)
def test_bad_settings_are_named(small_table, tmp_path, wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} must be"):
        evolve_templates(small_table, tmp_path / "out", **wrong)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 6}, r"seed 5 \(now 6\)"),
        ({"per_class": 5}, r"per-class 4 \(now 5\)"),
        ({"fitness": "thesis"}, r"fitness margin \(now thesis\)"),
        ({"islands": 2}, r"islands 1 \(now 2\)"),
        ({"generations": 3}, "already reached generation 12"),
        ({"digits": lambda rows: rows[1:]}, r"other digits: 1,797 of them \(now 1,796\)"),
        (
            {"digits": lambda rows: [rows[0] | {"digits": "9"}, *rows[1:]]},
            "labels or groups differ",
        ),
    ],
)
def test_another_jobs_store_is_left_alone(rows, write_table, settings, unbroken, change, message):
    before = snapshot(unbroken)
    table = write_table(change.get("digits", list)(rows))
    with pytest.raises(InputError, match=message):
        evolve_templates(**settings | change | {"digits": table}, out=unbroken, workers=0)
    assert snapshot(unbroken) == before


def a_folder(path):
    path.mkdir()
    (path / "notes.txt").write_text("mine")


def a_damaged_store(path):
    path.mkdir()
    (path / "zarr.json").write_text("{")


@pytest.mark.parametrize(
    "make",
    [
        a_folder,
        a_damaged_store,
        lambda path: path.write_text("mine"),
        lambda path: zarr.create_group(path).create_array("templates", data=np.ones(3)),
        lambda path: zarr.create_group(path, zarr_format=2),
        lambda path: zarr.create_array(path, data=np.ones(3)),
    ],
)
def test_what_is_not_our_store_is_left_alone(small_table, tmp_path, make):
    make(tmp_path / "theirs")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match=r"theirs: .*template store"):
        evolve_templates(small_table, tmp_path / "theirs", per_class=3, workers=0)
    with pytest.raises(InputError, match=r"theirs: .*template store"):
        load_model("templates", tmp_path / "theirs")
    assert snapshot(tmp_path) == before


def test_a_newer_format_is_refused(table, settings, unbroken, tmp_path):
    out = shutil.copytree(unbroken, tmp_path / "out")
    metadata = json.loads((out / "zarr.json").read_text())
    metadata["attributes"]["version"] = 2
    (out / "zarr.json").write_text(json.dumps(metadata))
    with pytest.raises(InputError, match=r"version 2.*newer Tallyhand"):
        evolve_templates(table, out, workers=0, **settings)
    with pytest.raises(InputError, match=r"version 2.*newer Tallyhand"):
        load_model("templates", out)


def test_a_store_that_workers_cannot_see(small_table, client, tmp_path):
    with pytest.raises(InputError, match="every worker must be able to reach the store"):
        evolve_templates(small_table, f"memory://{tmp_path.name}", per_class=3, client=client)
