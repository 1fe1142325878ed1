"""`--records`: a row for each person."""

import csv

import openpyxl
import pytest

from tallyhand.jobs import export_results

FRONT = (
    "People",
    "Lee,7,A",
    "1,Ray Tom,Head,40,Penna?",
    '," Ann,Wife,007,"',
    "2,Fox Eve,Head,31?,O",
    ',=1+1,Son,6/12,"',
)
BACK = ("People", "Lee,7,B", ",Fox Bo,Son,1.500,Ohio", "", "3,Day Al,Head,0,Ohio")
FARMS = ("Farms: 1880/81", "", "120")


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def test_a_record_holds_meanings_numbers_its_heading_and_its_place(as_read, exported):
    rows = exported(as_read(FRONT, BACK), records=True)
    assert columns(rows, "source", "line", "household", "county", "name", "age", "birthplace") == [
        ("1.png", 1, 1, "Lee", "Ray Tom", 40, "Pennsylvania"),
        ("1.png", 2, 1, "Lee", "Ray Ann", 7, "Pennsylvania"),
        ("1.png", 3, 2, "Lee", "Fox Eve", 31, "Ohio"),
        ("1.png", 4, 2, "Lee", "=1+1", 0.5, "Ohio"),
        ("2.png", 5, 2, "Lee", "Fox Bo", None, "Ohio"),
        ("2.png", 7, 3, "Lee", "Day Al", 0, "Ohio"),
    ]
    assert [row["age_written"] for row in rows] == ["40", "007", "31", "6/12", "1.500", "0"]
    assert set(columns(rows, "line_from", "household_status")) == {("sheet", "accepted")}


def test_a_correction_flows_down_and_only_guesses_are_left_out(as_read, exported, correct):
    def second():
        row = exported(folder, records=True, checked_only=True)[1]
        return [row[name] for name in ("name", "birthplace", "birthplace_status", "birthplace_by")]

    folder = as_read(FRONT, ("People", "Lee,7,B", ",,,5?"))
    assert second() == ["Ray Ann", None, "review", "machine"]
    correct(folder, "accepted", '"', field="birthplace", row=2)
    assert second() == ["Ray Ann", None, "review", "person"]
    correct(folder, "accepted", "Iowa", field="birthplace", row=1)
    correct(folder, "accepted", "Roy Tom", field="name", row=1)
    assert second() == ["Roy Ann", "Iowa", "accepted", "person"]
    assert len(exported(folder, records=True)) == 5
    checked = exported(folder, records=True, checked_only=True)
    assert columns(checked, "age", "age_written")[2:] == [(None, None), (0.5, "6/12")]


@pytest.mark.parametrize(
    ("page", "line", "checked", "basis"),
    [
        (("People", ",,B", "1"), 5, 5, "sheet"),
        (("People", ",,B?", "1"), 5, None, "guess"),
        (("People", "", "1"), None, None, "unknown"),
        (FARMS, 11, 11, "layout"),
        (("Numbered", "", "57,1", "52", "53", "54"), 51, 51, "sheet"),
        (("Numbered", "", "51,1", "52", "58", "54?"), None, None, "unknown"),
    ],
)
def test_the_printed_line_number_says_what_it_rests_on(
    as_read, exported, page, line, checked, basis
):
    folder = as_read(page)
    assert columns(exported(folder, records=True), "line", "line_from") == [(line, basis)]
    assert exported(folder, records=True, checked_only=True)[0]["line"] == checked


@pytest.mark.parametrize(
    ("heading", "line", "household", "status"),
    [
        ("Lee,7,B", ",,Son", 2, "accepted"),
        ("Lee,7,B", "2,,Son", 2, "accepted"),
        ("Lee,7,B", "9?,,Son", 2, "accepted"),
        ("Lee,7,B", "9,,Son", 3, "review"),
        ("Lee,7,B", ",,Head?", 3, "review"),
        ("Lee,7,B", ",,Head", 3, "accepted"),
        ("Lee,7?,B", ",,Son", 2, "review"),
        ("Lee,9,B", ",,Son", 3, "accepted"),
        ("Lee,7?,A", ",,Son", 3, "accepted"),
        ("Polk,7,B", ",,Son", 3, "accepted"),
    ],
)
def test_a_household_runs_on_only_to_the_next_side(
    as_read, exported, heading, line, household, status
):
    rows = exported(as_read(FRONT, ("People", heading, line)), records=True)
    assert columns(rows, "household", "household_status")[-1] == (household, status)


def test_a_workbook_has_a_sheet_for_each_form_with_numbers_and_filters(as_read, correct, tmp_path):
    correct(folder := as_read(FRONT, FARMS, BACK), "accepted", "41", field="age", row=1)
    found = export_results(folder, tmp_path / "people.xlsx", records=True)
    people, farms = openpyxl.load_workbook(tmp_path / "people.xlsx")
    assert (people.title, farms.title, found["records"]) == ("People", "Farms 1880 81", 7)
    assert people.freeze_panes == "A2" and people.auto_filter.ref == people.dimensions
    cells = {column[0].value: column[1:] for column in people.columns}
    assert "acres" not in cells and "age" not in next(farms.values)
    assert [cell.value for cell in cells["age"]] == [41, 7, 31, 0.5, "1.500", 0]
    assert cells["age"][1].number_format == "000" and cells["name"][3].data_type == "s"
    assert [cell.value for cell in cells["age_by"][:2]] == ["person", "machine"]
    assert len({cell.fill.fgColor.rgb for cell in cells["age"][:3]}) == 3


def test_a_csv_holds_all_forms_and_no_formula(as_read, tmp_path):
    export_results(as_read(FRONT, FARMS), tmp_path / "people.csv", records=True)
    rows = list(csv.DictReader((tmp_path / "people.csv").read_text().splitlines()))
    assert [row["age"] for row in rows] == ["40", "007", "31", "0.5", ""]
    assert (rows[3]["name"], rows[4]["acres"]) == ("'=1+1", "120")


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
def test_a_folder_of_nobody_gives_a_file_of_no_records(as_read, tmp_path, name):
    assert export_results(as_read(), tmp_path / name, records=True)["records"] == 0
    assert (tmp_path / name).stat().st_size
