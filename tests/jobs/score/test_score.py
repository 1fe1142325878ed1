import pyarrow as pa
import pytest

from tallyhand.jobs import InputError, score_results
from tallyhand.jobs.cli.score import print_score
from tallyhand.jobs.results import PAGES, READINGS, ResultFolder, stage

# What was read, its status and confidence, and the truth.
FIELDS = [
    ("12", "accepted", 0.999, "12"),
    ("007", "accepted", 0.992, "7"),
    ("3.4", "review", 0.6, "34"),
    ("", "blank", 0.9, "5"),
    ("", "blank", 0.9, ""),
    ("1", "accepted", 0.991, ""),
    ("", "unreadable", 0.9, "x"),
    ("9", "accepted", 0.999, "?"),
]
TRUTH = "source,page,field,row,digits\n" + "".join(
    f"é.png,1,age,{row},{field[-1]}\n" for row, field in enumerate(FIELDS, 1)
)


@pytest.fixture
def score(tmp_path):
    key = {"source": "é.png", "page": 1, "source_pages": 1, "form": 1}
    readings = [
        key | {"field": "age", "row": row, "text": text, "status": status, "confidence": confidence}
        for row, (text, status, confidence, _) in enumerate(FIELDS, 1)
    ]
    pages = [key | {"status": "read"}, key | {"source": "cover.png", "status": "no_match"}]
    tables = {"readings": (readings, READINGS), "pages": (pages, PAGES)}
    (folder := ResultFolder(tmp_path / "out")).create()
    stage(folder, "part-1", {name: pa.Table.from_pylist(*rows) for name, rows in tables.items()})
    folder.publish("part-1")

    def score(text=TRUTH, encoding="utf-8", **options):
        (tmp_path / "truth.csv").write_bytes(text.encode(encoding))
        return score_results(tmp_path / "out", tmp_path / "truth.csv", **options)

    return score


def test_every_measure_matches_a_count_by_hand(score):
    found = score()
    by_field = found.pop("by_field")
    assert list(by_field) == ["age"] and by_field["age"].items() <= found.items()
    assert found | {"by_confidence": None} == {
        **{"meanings": 0, "meaning_right_share": None, "letter_error_rate": None, "lacking": {}},
        **{"voids": 0, "voids_accepted": None, "accepted": 3, "wrong_accepted": 2},
        **{"fields": 7, "unscored": 1, "not_in_results": 0, "written": 4, "exact": 2},
        **{"exact_share": 0.5, "digit_error_rate": 0.5, "written_called_blank": 0.25},
        **{"blanks": 2, "blanks_called_blank": 0.5, "marks": 1, "marks_accepted": 0},
        **{"accepted_share": 0.5, "error_among_accepted": 2 / 3, "by_confidence": None},
    }
    steps = {step.pop("at_least"): tuple(step.values()) for step in found["by_confidence"]}
    assert (steps[0.5], steps[0.995]) == ((0.75, 0.5), (0.25, 0))


def test_by_value_disregards_leading_zeros(score):
    assert score(by_value=True)["exact"] == 3


def test_an_unmatched_page_counts_as_wrong_and_an_unread_one_is_set_aside(score):
    found = score(TRUTH + "cover.png,1,age,1,4\nelsewhere.png,1,age,1,4\n")
    assert (found["written"], found["exact"], found["not_in_results"]) == (5, 2, 1)
    assert found["lacking"] == {"the scan 'elsewhere.png'": 1}


def test_a_second_form_that_was_not_found_counts_as_wrong(score):
    found = score(TRUTH + "é.png#2,1,age,1,4\n")
    assert (found["written"], found["exact"], found["not_in_results"]) == (5, 2, 0)


def test_what_goes_unscored_is_named(score, capsys):
    print_score(score(TRUTH + "é.png,1,agee,1,4\né.png,1,age,99,4\né.png,2,age,1,4\n"))
    printed = capsys.readouterr().out
    for name in ("the field 'agee'", "'age' in row 99", "page 2 of 'é.png'"):
        assert f"1  {name}" in printed


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TRUTH.replace(",", ";").replace("\n", "\r\n"), "cp1252"),
        (TRUTH.replace(",", "\t"), "utf-16"),
        ("Checked in May\n\n" + TRUTH.replace("digits", " Digits") + ",,,,\n", "utf-8-sig"),
        (TRUTH.replace("age,1,", "age,1.0,"), "utf-8"),
        (TRUTH.replace(",34", ",34.0"), "utf-8"),
        (TRUTH.replace("digits", "written").replace(",12", ",12.0"), "utf-8"),
        (TRUTH.replace("age,2", "Age,2").replace("é", "E\u0301", 3), "utf-8"),
    ],
)
def test_the_truth_loads_as_spreadsheets_save_it(score, text, encoding):
    assert score(text, encoding) == score()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRUTH.replace("digits", "value"), "no header row"),
        (TRUTH.replace(",34", ",3.4"), "line 4: digits is '3.4'"),
        (TRUTH.replace("digits", "written").replace(",34", ",NaN"), "line 4: NaN may be a blank"),
        (TRUTH + "é.png,1,AGE,1,13\n", "line 10: .*another truth, on line 2"),
        (TRUTH.replace(",34", ",3,4"), "line 4: more values"),
        (TRUTH.replace("age,2", "age,two"), "line 3: row is 'two'"),
        (TRUTH + "é.png,1,age,1,13\n", "line 10: .*another truth"),
        (TRUTH.replace("é", "pages/é"), "none of its fields"),
    ],
)
def test_a_bad_truth_names_the_line_and_the_cause(score, text, message):
    with pytest.raises(InputError, match=f"truth.csv.*{message}"):
        score(text)
