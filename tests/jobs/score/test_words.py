"""Scoring words, text and cells that have no right reading."""

import pyarrow as pa
import pytest
from PIL import Image

from tallyhand.jobs import score_results
from tallyhand.jobs.cli.score import print_score
from tallyhand.jobs.results import PAGES, READINGS, ResultFolder, RunRecord, remember, stage
from tallyhand.pipeline.layout import load_layout

LAYOUT = """reference = "blank.png"
[tables.people]
rows = 8
y = [0, 100]
columns.born = { x = [0, 20], words = "birthplace" }
columns.name = { x = [20, 40], kind = "text" }
columns.age = { x = [40, 60] }
"""
# By field: the text, meaning and status that were read; and the truth's written and meaning.
FIELDS = {
    "born": [
        ("Penn", "Pennsylvania", "accepted", "Penna,Pennsylvania"),
        ('"', "Pennsylvania", "accepted", '",Ohio'),
        ("Ohio", "Ohio", "review", "O,"),
        ("Ohio", "Ohio", "accepted", ",Ohio"),
        ("Ia", "Iowa", "accepted", "Ia,?"),
        ("Ohio", "Ohio", "accepted", ","),
    ],
    "name": [("Ray J", None, "accepted", "ray J.,"), ("Fax", None, "review", "Fox,")],
    "age": [
        ("6/12", None, "accepted", "6/12,"),
        ("45", None, "accepted", "!,"),
        ("", None, "unreadable", "!,"),
        ('"', "45", "accepted", ","),
    ],
}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    home = tmp_path_factory.mktemp("words")
    Image.new("L", (100, 100), 255).save(home / "blank.png")
    (home / "form.toml").write_text(LAYOUT)
    layout, key = load_layout(home / "form.toml"), {"source": "a.png", "page": 1}
    readings, truth = [], ["source,field,row,written,meaning"]
    for field, rows in FIELDS.items():
        for row, (text, meaning, status, true) in enumerate(rows, 1):
            said = {"text": text, "meaning": meaning, "status": status, "confidence": 0.9}
            readings.append(key | said | {"field": field, "row": row})
            truth.append(f"a.png,{field},{row},{true}")
    (home / "truth.csv").write_text("\n".join(truth))
    (folder := ResultFolder(home / "out")).create()
    remember(folder, {}, [layout])
    forms = {"form": {name: {"kind": each.kind} for name, each in layout.expected.items()}}
    page = key | {"status": "read", "layout": "form", "source_pages": 1, "form": 1}
    tables = {"readings": (readings, READINGS), "pages": ([page], PAGES)}
    with RunRecord(folder, {"forms": forms}) as run:
        stage(
            folder, part := run.new_part(), {n: pa.Table.from_pylist(*t) for n, t in tables.items()}
        )
        folder.publish(part)
    return score_results(home / "out", home / "truth.csv")


@pytest.mark.parametrize(
    ("field", "wanted"),
    [
        ("born", {"meanings": 4, "meaning_right_share": 3 / 4, "letter_error_rate": 4 / 7}),
        ("born", {"accepted": 4, "wrong_accepted": 2, "accepted_share": 3 / 4}),
        ("name", {"exact": 1, "letter_error_rate": 1 / 8, "digit_error_rate": None}),
        ("age", {"written": 1, "exact": 1, "voids": 2, "voids_accepted": 0.5, "marks": 0}),
        ("age", {"accepted": 3, "wrong_accepted": 2}),
    ],
)
def test_each_kind_is_judged_its_own_way(found, field, wanted):
    assert {name: found["by_field"][field][name] for name in wanted} == wanted


def test_the_whole_is_the_sum_of_its_fields_and_is_printed(found, capsys):
    assert (found["fields"], found["unscored"], found["error_among_accepted"]) == (11, 1, 4 / 8)
    print_score(found)
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Meaning right 75.0% of 4" in lines and "born 4 75.0% 57.1% 75.0% 50.0%" in lines
