"""The long and wide tables, PAGE XML, and what becomes of a file that is in the way."""

import csv
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from lxml import etree
from typer.testing import CliRunner

from tallyhand.jobs import InputError, export_results
from tallyhand.jobs.cli.app import app
from tallyhand.jobs.export import page_xml, tables, writers
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.readers import build_reader, load_model

FIRST = {"source": "sheet_01.jpg", "field": "age"}
PAGE = ("People", "Lee,7,A", "1,<Ray & Tom>,Head,40?,Penna")
NAMES = {"": page_xml.NAMESPACE}


@pytest.fixture
def reviewed(results, correct):
    for row, change in enumerate(
        [("accepted", "007"), ("accepted", "3/12"), ("blank",), ("accepted", "0")], 1
    ):
        correct(results, *change, **FIRST, row=row)
    return results


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(file=Path(__file__).with_name("page.xsd"))


def test_long_and_wide_keep_blank_zero_and_unreviewed_apart(reviewed, exported, monkeypatch):
    monkeypatch.setattr(tables, "_READINGS_A_BATCH", 50)
    long, wide = exported(reviewed), exported(reviewed, wide=True)
    assert len(long) == 142 and len(wide) == 28
    assert [(row["row"], row["age"], row["age_status"]) for row in wide[:4]] == [
        *[(1, "007", "accepted"), (2, "3/12", "accepted"), (3, "", "blank"), (4, "0", "accepted")]
    ]
    assert "review" in {row["status"] for row in long}
    for field in long:
        people = [
            p for p in wide if p["source"] == field["source"] and field["row"] in (None, p["row"])
        ]
        name = field["field"]
        assert {(p[name], p[f"{name}_status"]) for p in people} == {
            (field["text"], field["status"])
        }


def test_the_long_table_keeps_its_columns_and_guesses_can_be_left_out(as_read, exported):
    long = exported(folder := as_read(PAGE))
    assert " ".join(long[0]) == (
        "source page field row text digits value confidence status reason x y width height "
        "reader model run correction machine_text meaning"
    )
    assert exported(folder, checked_only=True) == [row for row in long if row["text"] != "40"]
    first = exported(folder, wide=True, checked_only=True)[0]
    assert (first["age"], first["age_status"], first["birthplace"]) == (None, "review", "Penna")


def test_a_workbook_holds_text_and_is_split_at_the_row_limit(reviewed, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "SHEET_ROWS", 20)
    for option, ages in {"wide": ["007", "3/12", None, "0"], "records": [7, 0.25, None, 0]}.items():
        export_results(reviewed, tmp_path / "people.XLSX", **{option: True})
        with (tmp_path / "people.XLSX").open("rb") as file:
            first, second = (list(sheet.values) for sheet in openpyxl.load_workbook(file))
        assert (len(first), len(second)) == (20, 10) and first[0] == second[0]
        assert [row[first[0].index("age")] for row in first[1:5]] == ages


def test_no_cell_becomes_a_formula(as_read, tmp_path):
    folder = as_read(("People", "=1+1,-5,@1"))
    for name in ("table.csv", "table.xlsx"):
        export_results(folder, tmp_path / name)
    with (tmp_path / "table.csv").open(encoding="utf-8") as file:
        assert [row["text"] for row in csv.DictReader(file)][:3] == ["'=1+1", "-5", "'@1"]
    cells = openpyxl.load_workbook(tmp_path / "table.xlsx").active["E"][1:4]
    assert [(c.value, c.data_type) for c in cells] == [("=1+1", "s"), ("-5", "s"), ("@1", "s")]


def test_markup_in_a_name_stays_text_in_a_workbook(tmp_path):
    table = pa.table({"<r><t>age</t></r>": ["<r>&</r>"]})
    writers.WRITERS[".xlsx"](tmp_path / "a.xlsx", table.schema, [table])
    found = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)
    assert found == [("<r><t>age</t></r>",), ("<r>&</r>",)]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("table.ods", {}, "must end in"),
        ("pages/a.parquet", {}, "a part of"),
        ("pages", {"page_xml": True}, "a part of"),
        ("a.csv", {"page_xml": True}, "needs a folder"),
        ("a.xml", {}, "holds one page, and 2 were read"),
        ("a.csv", {"wide": True, "records": True}, "choose one"),
    ],
)
def test_a_wrong_target_is_refused(as_read, name, options, cause):
    folder = as_read(PAGE, PAGE)
    with pytest.raises(InputError, match=cause):
        export_results(folder, folder / name, **options)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet", "a.xml"])
def test_only_a_file_that_is_as_it_was_written_is_overwritten(
    as_read, correct, tmp_path, name, caplog
):
    folder, file = as_read(PAGE), tmp_path / name
    file.write_bytes(b"somebody else's")
    (first,) = export_results(folder, file)["backups"]
    before = file.read_bytes()
    correct(folder, "accepted", "41", field="age", row=1)
    assert export_results(folder, file)["backups"] == [] and file.read_bytes() != before
    file.write_bytes(edited := file.read_bytes() + b"my notes")
    (second,) = export_results(folder, file)["backups"]
    assert [Path(each).read_bytes() for each in (first, second)] == [b"somebody else's", edited]
    assert f"kept as {file.with_stem('a.backup-2')}" in caplog.text


def test_a_failed_export_leaves_the_file_alone(as_read, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "_SHEET_COLUMNS", 3)
    (home := tmp_path / "home").mkdir()
    (home / "a.xlsx").write_bytes(b"mine")
    with pytest.raises(InputError, match="more than Excel holds"):
        export_results(as_read(PAGE), home / "a.xlsx")
    assert [(file.name, file.read_bytes()) for file in home.iterdir()] == [("a.xlsx", b"mine")]


@pytest.mark.parametrize("checked_only", [False, True])
def test_page_xml_is_valid_and_has_each_cell_in_its_place(as_read, tmp_path, schema, checked_only):
    export_results(as_read(PAGE), tmp_path / "a.xml", checked_only=checked_only)
    schema.assertValid(document := etree.parse(tmp_path / "a.xml"))
    table = document.find(".//TableRegion", NAMES)
    cells = {
        tuple(map(int, cell.find(".//TableCellRole", NAMES).values())): cell
        for cell in table.findall("TextRegion", NAMES)
    }
    assert (table.get("rows"), table.get("columns"), len(cells)) == ("4", "5", 20)
    texts = [cells[0, column].findtext(".//Unicode", None, NAMES) for column in range(5)]
    assert texts == ["1", "<Ray & Tom>", "Head", "" if checked_only else "40", "Penna"]
    assert cells[1, 2].find("Coords", NAMES).get("points") == "100,40 150,40 150,60 100,60"


def test_page_xml_comes_back_as_labels_without_the_guesses(
    reviewed, archive, exported, tmp_path, schema
):
    assert export_results(reviewed, tmp_path / "xml", page_xml=True)["files"] == 2
    for name in ("sheet_01.xml", "sheet_02.xml"):
        schema.assertValid(etree.parse(tmp_path / "xml" / name))
    labels = list(iter_labelled(tmp_path / "xml", scans=archive / "pages"))
    checked = [row for row in exported(reviewed) if row["status"] in ("accepted", "blank")]
    assert sorted(row.label for row in labels) == sorted(row["text"] for row in checked)
    written = [row for row in labels if row.label][:25]
    readings = build_reader(load_model("network")).read([row.decode() for row in written])
    right = sum(r.candidates[0].text == row.label for r, row in zip(readings, written, strict=True))
    assert right > 0.8 * len(written)


def test_no_source_leads_out_of_the_folder_or_onto_another():
    taken, sources = set(), ["../../a.png", "/b/c:d.tif", "e.png", "E.jpg"]
    entries = [{"source": source, "page": 1, "source_pages": 1} for source in sources]
    names = [page_xml._free_name(entry, taken) for entry in entries]
    assert names == ["_./_./a.xml", "b/c_d.xml", "e.xml", "E_2.xml"]


def test_the_command_says_what_is_unchecked(as_read, tmp_path):
    def said(*options):
        done = CliRunner().invoke(app, ["export", str(folder), str(tmp_path / "a.csv"), *options])
        assert done.exit_code == 0
        return done.stdout

    folder = as_read(PAGE, ("People", "", "2"))
    assert "46 fields" in (text := said("--wide")) and "nobody has checked" in text
    assert "45 fields" in said("--checked-only")
    assert "2 records" in (text := said("--records")) and "1 sheet are left empty" in text
