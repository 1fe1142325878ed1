"""What earlier releases stored, as they wrote it, opens whole."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tallyhand.jobs import InputError, export_results, read_archive, result_status
from tallyhand.jobs.learn.kept import kept_model
from tallyhand.jobs.results import PAGES, ResultFolder
from tallyhand.jobs.results.schema import VERSION_KEY
from tallyhand.pipeline import load_layout, read_page
from tallyhand.pipeline.priors import columns_of
from tallyhand.pipeline.readers import build_reader, load_model


@pytest.fixture
def stored(tmp_path):
    home = shutil.copytree(Path(__file__).parent / "formats", tmp_path / "formats")
    shutil.unpack_archive(home / "0.1.0" / "templates.zarr.tar.xz", home / "0.1.0")
    shutil.copytree(home / "0.1.0" / "parts", home / "0ddaf60" / "combined" / "parts")  # 3 MB
    return home


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0ddaf60", "0.3.0"])
def test_a_result_folder_is_counted_exported_and_read_into(stored, release, tmp_path, correct):
    folder, old = stored / release / "results", stored / "0.1.0"
    status = result_status(folder)
    assert (status["pages"]["read"], status["pages"]["failed"]) == (1, 1)
    assert sum(status["fields"].values()) == 71
    correct(folder, "accepted", "12345", field="district")
    read_archive(old / "pages", folder, layouts=old / "layout.toml", workers=0)
    export_results(folder, tmp_path / "table.parquet", wide=True)
    assert pq.read_table(tmp_path / "table.parquet")["district"].to_pylist() == ["12345"] * 14
    assert pq.read_table(folder / "pages").column_names == PAGES.names


def test_rows_of_format_1_that_are_not_read_again_are_kept_as_they_are(stored, scans, rows):
    folder = stored / "0.1.0" / "results"
    readings, pages = rows(folder), rows(folder, "pages")
    read_archive(scans, folder, workers=0)
    assert [row for row in rows(folder) if row["source"] == "sheet_01.jpg"] == [
        row | {"meaning": None} for row in readings
    ]
    assert any(pages[0].items() <= page.items() for page in rows(folder, "pages"))


@pytest.mark.parametrize(("release", "confirmed"), [("0.2.0", 1), ("0ddaf60", 2)])
def test_corrections_and_an_audit(stored, release, confirmed):
    status = result_status(stored / release / "results")
    counts = status["corrections"]
    assert (counts["confirmed"], counts["corrected"]) == (confirmed, 1)
    assert (status["audit"]["checked"], status["audit"]["wrong"]) == (confirmed + 1, 1)


@pytest.mark.parametrize(
    ("reader", "place"),
    [
        (None, "0.1.0/network"),
        ("templates", "0.1.0/templates.zarr"),
        ("skeleton", "0.1.0/parts"),
        ("multi-module", "0.1.0/parts"),
        (None, "0.2.0/combined"),
        (None, "0ddaf60/combined"),
        (None, "0.3.0/combined"),
    ],
)
def test_a_model_reads(stored, written, reader, place):
    (found,) = build_reader(load_model(reader, stored / place)).read([written("7")])
    assert 0 < found.blank + found.no_number + sum(c.confidence for c in found.candidates) <= 1.001
    if reader:  # the small networks have learnt nothing
        assert found.candidates[0].text == "7"


def test_what_came_with_format_3_of_the_result_folder(stored):
    folder = stored / "0.3.0" / "results"
    status = result_status(folder)
    assert (status["corrections"]["confirmed"], status["corrections"]["corrected"]) == (1, 1)
    assert status["certificate"]["in_force"]
    assert {*pq.read_table(folder / "segments")["character"].to_pylist()} >= {*"189"}
    learnt = kept_model(ResultFolder(folder), load_model(None, stored / "0.1.0" / "network"))
    assert columns_of(learnt)["", "value"].counts["2#"] > 30


def test_a_packed_layout_of_format_2_places_a_page(stored):
    scan = stored / "0.1.0" / "pages" / "sheet_01.jpg"
    page = read_page(scan, stored / "0.3.0" / "packed" / "layout.toml", fields=["age", "sex"])
    assert (page.status, len(page)) == ("read", 28)


def test_a_layout_of_format_1_keeps_its_id(stored):
    """Or every page that it has read would be read again."""
    (run,) = (stored / "0ddaf60" / "results" / "runs").iterdir()
    layout = load_layout(stored / "0.1.0" / "layout.toml")
    assert json.loads(run.read_text())["layouts"] == {layout.name: layout.id}


def test_newer_corrections_and_models_are_refused(stored):
    path = next((stored / "0.2.0" / "results" / "corrections").iterdir())
    pq.write_table(pa.table({"a": [1]}).replace_schema_metadata({VERSION_KEY: "99"}), path)
    with pytest.raises(InputError, match="newer Tallyhand"):
        result_status(stored / "0.2.0" / "results")
    (stored / "0.2.0" / "combined" / "model.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer Tallyhand"):
        load_model(None, stored / "0.2.0" / "combined")
