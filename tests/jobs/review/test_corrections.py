"""Corrections outlive everything else, and come out in every table."""

import csv
import re
import shutil
from pathlib import Path

import duckdb
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats import binomtest

from tallyhand.jobs import InputError, export_results, result_status
from tallyhand.jobs.export import tables, writers
from tallyhand.jobs.results.audit import wilson_interval

FIRST = {"source": "sheet_01.jpg", "field": "age"}


@pytest.fixture
def exported(tmp_path):
    def table(folder, **options):
        export_results(folder, tmp_path / "table.parquet", **options)
        return pq.read_table(tmp_path / "table.parquet").to_pylist()

    return table


@pytest.fixture
def reviewed(results, correct):
    for row, change in enumerate(
        [("accepted", "007"), ("accepted", "3/12"), ("blank",), ("accepted", "0")], 1
    ):
        correct(results, *change, **FIRST, row=row)
    return results


def by_the_manual(folder):
    manual = (Path(__file__).parents[3] / "docs" / "review.md").read_text()
    query = re.search(r"```sql\n(.*?)```", manual, re.S)[1].replace("'out/", f"'{folder}/")
    return duckdb.sql(query).order("source, page, field, row").fetchall()


def test_they_survive_a_new_model_and_are_flagged_when_the_scan_changes(
    read, scans, out, correct, exported
):
    def first():
        rows = sorted(exported(out), key=lambda row: row["source"])
        assert [found[5:8] for found in by_the_manual(out)] == [
            (row["text"], row["value"], row["status"]) for row in rows
        ]
        return [rows[0][name] for name in ("text", "machine_text", "status", "correction")]

    read()
    correct(out, "accepted", "99", source="25.png")
    correct(out, "accepted", "26", source="25.png")
    assert read(reader="network") == 3
    assert first() == ["26", "25", "accepted", "corrected"]
    shutil.copy(scans / "46.png", scans / "25.png")
    read()
    assert first() == ["46", "46", "review", "outdated"]
    (scans / "25.png").unlink()
    read(prune=True)
    assert result_status(out)["corrections"]["orphaned"] == 1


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


def test_a_workbook_holds_text_and_is_split_at_the_row_limit(reviewed, tmp_path, monkeypatch):
    monkeypatch.setattr(writers, "SHEET_ROWS", 20)
    export_results(reviewed, tmp_path / "people.XLSX", wide=True)
    with (tmp_path / "people.XLSX").open("rb") as file:
        first, second = (list(sheet.values) for sheet in openpyxl.load_workbook(file))
    assert (len(first), len(second)) == (20, 10) and first[0] == second[0]
    assert [row[first[0].index("age")] for row in first[1:5]] == ["007", "3/12", None, "0"]


def test_no_cell_becomes_a_formula(read, scans, out, tmp_path, correct):
    (scans / "25.png").rename(scans / "=1+1.png")
    read()
    correct(out, "accepted", "-5", source="46.png")
    correct(out, "accepted", "@1", source="380.png")
    for name in ("table.csv", "table.xlsx"):
        export_results(out, tmp_path / name)
    with (tmp_path / "table.csv").open(encoding="utf-8") as file:
        found = [(row["source"], row["text"]) for row in csv.DictReader(file)]
    assert found[1:] == [("46.png", "-5"), ("'=1+1.png", "25")]
    sheet = openpyxl.load_workbook(tmp_path / "table.xlsx").active
    assert (sheet["A4"].value, sheet["A4"].data_type, sheet["E2"].value) == ("=1+1.png", "s", "@1")


@pytest.mark.parametrize(
    ("name", "cause"), [("table.ods", "must end in"), ("pages/a.parquet", "a part of")]
)
def test_a_wrong_target_is_refused(results, name, cause):
    with pytest.raises(InputError, match=cause):
        export_results(results, results / name)


def test_the_command_warns_of_what_is_unchecked(results, tmp_path, tallyhand):
    done = tallyhand("export", results, tmp_path / "people.csv", "--wide")
    assert (
        done.returncode == 0 and "142 fields" in done.stdout and "nobody has checked" in done.stdout
    )


@pytest.mark.parametrize(("wrong", "count"), [(0, 300), (3, 300), (5, 5)])
def test_the_audits_interval_is_wilsons(wrong, count):
    expected = binomtest(wrong, count).proportion_ci(method="wilson")
    assert wilson_interval(wrong, count) == pytest.approx([*expected], abs=1e-5)


def test_markup_in_a_name_stays_text_in_a_workbook(tmp_path):
    table = pa.table({"<r><t>age</t></r>": ["<r>&</r>"]})
    writers.WRITERS[".xlsx"](tmp_path / "a.xlsx", table.schema, [table])
    found = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.values)
    assert found == [("<r><t>age</t></r>",), ("<r>&</r>",)]
