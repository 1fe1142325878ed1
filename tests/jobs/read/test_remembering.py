"""A folder remembers how it was read, and no slip takes its readings away."""

import json
import shutil

import pytest
from typer.testing import CliRunner

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.cli.app import app
from tallyhand.jobs.results import ResultFolder, remembered_layouts

CENSUS = "Imaginary census of 1900"


@pytest.fixture(scope="module")
def _first_night(archive, tmp_path_factory):
    home = shutil.copytree(archive, tmp_path_factory.mktemp("night") / "home")
    (home / "pages" / "sheet_02.jpg").unlink()
    options = {"reader": "network", "max_error": 0.05, "workers": 0}
    read_archive(home / "pages", home / "out", layouts=home / "layout.toml", **options)
    return home, shutil.copytree(home, home.with_name("kept"))


@pytest.fixture
def home(_first_night):
    """One sheet in `pages`, read into `out` with `layout.toml`."""
    shutil.rmtree(_first_night[0])
    return shutil.copytree(*reversed(_first_night))


def again(home, archive=None, **options):
    return read_archive(archive, home / "out", workers=0, **options)["last_run"]


def files(folder):
    return {p: p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}


def test_the_folder_alone_is_a_whole_call(home, rows):
    before = rows(home / "out")
    done = CliRunner().invoke(app, ["read", "--out", str(home / "out")])
    assert done.exit_code == 0 and "read 0 pages, skipped 1 that was done" in done.stdout
    run = again(home, home / "pages")
    assert (run["pages_read"], run["reader"], run["max_error"]) == (0, "network", 0.05)
    assert rows(home / "out") == before


def test_what_is_given_wins_and_is_remembered_in_turn(home):
    assert again(home, max_error=0)["pages_read"] == 0
    assert (again(home)["max_error"], again(home)["reader"]) == (0, "network")


def test_the_layouts_file_is_used_while_it_is_there_and_then_its_copy(home, rows):
    layout = home / "layout.toml"
    layout.write_text(layout.read_text().replace("district", "ward"))
    assert again(home)["pages_read"] == 1
    for name in ("layout.toml", "blank.png"):
        (home / name).unlink()
    shutil.copy(home / "pages" / "sheet_01.jpg", home / "pages" / "new.jpg")
    assert (again(home)["pages_read"], again(home)["pages_read"]) == (1, 0)
    assert [row["field"] for row in rows(home / "out") if row["row"] is None] == ["ward"] * 2
    assert "ward" in remembered_layouts(ResultFolder(home / "out"))[CENSUS].fields


@pytest.mark.parametrize(
    ("slip", "count"),
    [
        ({"layouts": "us-1880", "fields": "numbers"}, 71),
        ({"layouts": "none"}, 71),
        ({"fields": "district"}, 70),
    ],
)
def test_a_call_that_takes_readings_away_needs_force(home, rows, slip, count):
    before = files(home / "out")
    with pytest.raises(InputError, match=f"take {count} readings away from 1 page: .*--force"):
        again(home, **slip)
    assert files(home / "out") == before
    again(home, force=True, **slip)
    assert len(rows(home / "out")) == 71 - count
    assert again(home)["pages_read"] == 0
    again(home, layouts=home / "layout.toml", fields="all")
    assert len(rows(home / "out")) == 71


def test_a_renamed_layout_takes_over_its_pages(home, rows):
    (renamed := home / "new.toml").write_text(
        (home / "layout.toml").read_text().replace(CENSUS, "B")
    )
    assert again(home, layouts=renamed)["pages_read"] == 1
    assert [page["layout"] for page in rows(home / "out", "pages")] == ["B"]


def test_another_box_with_another_layout_takes_nothing_away(home, scans, rows):
    assert again(home, scans, layouts="none")["pages_read"] == 3
    assert len(rows(home / "out")) == 74 and CENSUS in remembered_layouts(
        ResultFolder(home / "out")
    )


def test_a_folder_of_an_earlier_release_is_guarded_too(home):
    (home / "out" / "settings.json").unlink()
    with pytest.raises(InputError, match=f"71 readings .*{CENSUS}"):
        again(home, home / "pages")
    assert again(home, layouts=home / "layout.toml")["pages_read"] == 0


def test_a_sheet_with_no_layout_is_said_to_need_one(home):
    call = ["read", str(home / "pages"), "--out", str(home / "new"), "--workers", "0"]
    done = CliRunner().invoke(app, [*call, "--reader", "network"])
    assert done.exit_code == 3 and "page 1: a whole sheet needs a layout" in done.stdout
    assert CliRunner().invoke(app, [*call, "--layout", str(home / "layout.toml")]).exit_code == 0


def test_what_is_missing_is_named(home, tmp_path):
    with pytest.raises(InputError, match="give the INPUT"):
        read_archive(out=tmp_path / "new")
    file = home / "out" / "settings.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"model": str(tmp_path / "gone")}))
    with pytest.raises(InputError, match="which is gone; give --model, or --reader"):
        again(home)
    assert again(home, reader="network")["pages_read"] == 0
