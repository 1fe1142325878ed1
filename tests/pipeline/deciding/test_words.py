"""Meanings, ticks, dittos and the row's logic, from readings that the tests make up."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tallyhand.pipeline.base import Candidate, Reading
from tallyhand.pipeline.deciding import decide_page, follow_dittos, join_ticks
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Cell

LAYOUT = """
reference = "blank.png"
[tables.people]
rows = 5
y = [0, 100]
checks = ['relation in ("Wife", "Daughter") implies sex == "Female"']
usually = ['relation == "Son" implies father == previous(place, relation="Head")']
[tables.people.columns]
name = { x = [0, 20], kind = "text", ditto = "surname" }
relation = { x = [20, 40], words = ["Head", "Wife", "Son", "Daughter"], ditto = true }
sex = { x = [40, 60], words = { Male = "M", Female = "F" } }
place = { x = [60, 80], words = "places.csv", ditto = true }
father = { x = [80, 100], words = "places.csv" }
year = { x = [100, 120], ditto = true }
age = { x = [120, 140] }
marital = { x = [140, 200], ticks = ["Single", "Married", "Widowed"] }
"""
PLACES = "meaning,spellings\nPennsylvania,Pa|Penna\nOhio,O\nIowa,Ia\nIndiana,Ind\nIndia,Ind\n"


@pytest.fixture(scope="module")
def layout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("words")
    Image.new("L", (200, 100), 255).save(folder / "blank.png")
    (folder / "places.csv").write_text(PLACES)
    (folder / "form.toml").write_text(LAYOUT)
    return load_layout(folder / "form.toml")


def read(found):
    if isinstance(found, Reading):
        return found
    chances = {found: 0.999} if isinstance(found, str) else found
    return (
        Reading(tuple(Candidate(*item) for item in chances.items())) if found else Reading(blank=1)
    )


@pytest.fixture
def decide(layout):
    """Columns by name, each a list from the top; whatever is not given is blank."""

    def results(**columns):
        cells = [
            (Cell(name, row, np.zeros((2, 2, 2)), expected), read(found), 0.95)
            for name, expected in layout.expected.items()
            for row, found in enumerate([*columns.get(name, []), *[""] * 5][:5], 1)
        ]
        decided = decide_page(layout, cells)
        return {
            name: [f for f in decided if f.field == name][: len(columns[name])] for name in columns
        }

    return results


def said(fields):
    return [(f.text, f.meaning, f.status) for f in fields]


def test_spellings_add_up_to_their_meaning(decide):
    (place,) = decide(place=[{"Penna": 0.6, "Pa": 0.38, "Ia": 0.01}])["place"]
    assert said([place]) == [("Penna", "Pennsylvania", "accepted")]
    assert (place.confidence, place.alternatives) == (0.98, (Candidate("Ia", 0.01),))


def test_a_spelling_of_two_meanings_is_never_sure(decide):
    assert decide(place=["Ind"])["place"][0].confidence == pytest.approx(0.5, abs=0.001)


def test_a_word_outside_the_list_goes_to_review_as_read(decide):
    utah = Reading((Candidate("Iowa", 0.04),), free=Candidate("Utah", 0.96))
    (place,) = decide(place=[utah])["place"]
    assert said([place]) == [("Utah", None, "review")]
    assert "not in the list" in place.reason and place.alternatives[0].text == "Iowa"


def test_a_scrawl_is_not_called_blank_for_having_no_likely_reading(decide):
    scrawl, empty = Reading((Candidate("Mzry", 0.01),), blank=0.05), Reading(blank=0.97)
    assert said(decide(name=[scrawl, empty])["name"]) == [
        ("Mzry", None, "review"),
        ("", None, "blank"),
    ]


def test_a_ditto_means_the_entry_above_and_is_never_surer(decide):
    places = decide(place=["Ohio", '"', "", '"', {"Ia": 0.7}])["place"]
    assert said(places[1:4:2]) == [('"', "Ohio", "accepted")] * 2
    assert places[0].confidence > places[1].confidence > places[3].confidence
    assert said(decide(place=[{"Ia": 0.7}, '"'])["place"])[1] == ('"', "Iowa", "review")
    assert "no entry above" in decide(place=['"'])["place"][0].reason


def test_a_ditto_across_a_doubtful_blank_is_in_doubt(decide):
    places = decide(place=["Ohio", Reading((Candidate("Iowa", 0.1),), blank=0.9), '"'])["place"]
    assert said(places)[1:] == [("", None, "blank"), ('"', "Ohio", "review")]


def test_a_ditto_is_a_number_only_where_the_layout_allows(decide):
    mark = Reading(no_number=0.999, ditto=0.998)
    found = decide(year=["1871", mark], age=["30", mark])
    assert [(f.text, f.value, f.status) for f in found["year"]][1] == ('"', 1871, "accepted")
    assert said(found["age"])[1] == ("", None, "unreadable")


@pytest.mark.parametrize(
    ("names", "filled"),
    [
        (["Smith John", '" Mary', '" Ann E'], ["Smith Mary", "Smith Ann E"]),
        (["John Smith Jr", 'Mary "', 'Ann "'], ["Mary Smith", "Ann Smith"]),
    ],
)
def test_a_ditto_in_a_name_is_the_surname(decide, names, filled):
    assert [field.meaning for field in decide(name=names)["name"]] == [None, *filled]


def test_a_correction_flows_down_to_the_next_written_entry(decide, layout):
    rows = [vars(f) for f in decide(place=[{"Ia": 0.6}, '"', {'"': 0.8}, "Pa", '"'])["place"]]
    assert follow_dittos(rows, layout.expected["place"]) == rows
    rows[0] = rows[0] | {
        "text": "Ohio",
        "meaning": "Ohio",
        "status": "accepted",
        "correction": "corrected",
    }
    assert [(r["meaning"], r["status"]) for r in follow_dittos(rows, layout.expected["place"])][
        1:
    ] == [
        ("Ohio", "accepted"),
        ("Ohio", "review"),  # the mark itself is in doubt
        *[("Pennsylvania", "accepted")] * 2,
    ]


def test_a_check_settles_a_doubtful_letter(decide):
    assert said(decide(relation=["Wife"], sex=[{"M": 0.5, "F": 0.499}])["sex"]) == [
        ("F", "Female", "accepted")
    ]


def test_a_wife_clearly_marked_male_goes_to_review_as_written(decide):
    found = decide(relation=["Wife", "Daughter", '"'], sex=[{"M": 0.93, "F": 0.07}, "F", "M"])
    assert [(f.text, f.status) for f in found["sex"]] == [
        ("M", "review"),
        ("F", "accepted"),
        ("M", "review"),
    ]
    assert "implies" in found["sex"][0].reason and found["relation"][0].status == "review"


def test_the_household_votes_but_erases_nothing(decide):
    torn, clear = {"Iowa": 0.55, "Ohio": 0.449}, {"Iowa": 0.999, "Ohio": 0.0005}
    fathers = decide(relation=["Head", "Son", "Son"], place=["Ohio"], father=["", torn, clear])[
        "father"
    ]
    assert (fathers[1].meaning, fathers[1].reason) == ("Ohio", None)
    assert said(fathers)[2] == ("Iowa", "Iowa", "accepted")


@pytest.mark.parametrize(
    ("blanks", "expected"),
    [
        ((0.999, 0.001, 0.999), ("/", "Married", "accepted")),
        ((0.001, 0.9, 0.999), ("/", "Single", "accepted")),
        ((0.999, 0.999, 0.999), ("", None, "blank")),
        ((0.001, 0.001, 0.999), ("/", "Single", "review")),
    ],
)
def test_a_group_of_ticks_gives_one_meaning(decide, layout, blanks, expected):
    reading = join_ticks([Reading(blank=p) for p in blanks], layout.expected["marital"])
    assert said(decide(marital=[reading])["marital"]) == [expected]


def looking(chances, *embedding):
    return replace(read(chances), embedding=np.array(embedding, float))


def test_cells_that_look_alike_vote_together_across_columns(decide):
    sure, torn = looking({"Ia": 0.9, "Pa": 0.09}, 1, 0), looking({"Pa": 0.5, "Ia": 0.49}, 1, 0)
    (father,) = decide(place=[sure] * 4, father=[torn])["father"]
    assert (father.meaning, father.confidence > 0.8) == ("Iowa", True)


def test_a_word_that_looks_like_no_other_is_left_as_it_was_read(decide):
    common, rare = looking({"Ia": 0.99}, 1, 0), looking({"Pa": 0.6, "Ia": 0.39}, 0.3, 0.954)
    (father,) = decide(place=[common] * 5, father=[rare])["father"]
    assert (father.meaning, father.confidence) == ("Pennsylvania", pytest.approx(0.6, abs=0.01))


def test_look_alikes_do_not_exchange_a_clear_word(decide):
    common, clear = looking({"Ia": 0.99}, 1, 0), looking({"Pa": 0.96, "Ia": 0.03}, 1, 0)
    assert said(decide(place=[common] * 5, father=[clear])["father"]) == [
        ("Pa", "Pennsylvania", "review")
    ]
