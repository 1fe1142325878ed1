import shutil
import tomllib

import pytest
from PIL import Image

from tallyhand.jobs import InputError
from tallyhand.jobs.layouts import new_layout
from tallyhand.jobs.layouts.document import draft_of, rewritten
from tallyhand.pipeline.layout import load_layout


def test_a_new_layout_has_the_forms_table_and_box_and_checks_out(archive, tmp_path, tallyhand):
    done = tallyhand("layout", "new", archive / "blank.png", "--out", file := tmp_path / "new.toml")
    assert done.returncode == 0, done.stderr
    made, true = load_layout(file), load_layout(archive / "layout.toml")
    (table,), (wanted,) = made.tables.values(), true.tables.values()
    assert table.rows == wanted.rows and table.y == pytest.approx(wanted.y, abs=5)
    for column in wanted.columns.values():
        assert pytest.approx(column.x, abs=5) in [found.x for found in table.columns.values()]
    assert pytest.approx(true.fields["district"].box, abs=8) in [
        f.box for f in made.fields.values()
    ]

    pages = shutil.copytree(archive / "pages", tmp_path / "pages")
    Image.effect_mandelbrot((600, 800), (-2, -1, 1, 1), 50).save(pages / "cover.png")
    done = tallyhand("layout", "check", file, pages, "--out", tmp_path / "checked")
    assert done.returncode == 3 and "cover.png: no_match" in done.stdout, done.stderr
    assert sorted(path.name for path in (tmp_path / "checked").iterdir()) == [
        *["002-sheet_01.jpg", "003-sheet_02.jpg"]
    ]
    assert [Image.open(path).mode for path in (tmp_path / "checked").iterdir()] == ["RGB"] * 2


@pytest.mark.parametrize("year", [1880, 1900, 1910, 1930])
def test_each_census_form_has_fifty_rows_and_its_columns(shared_data, tmp_path, year):
    form = shared_data / "pages" / f"us_census_{year}"
    scan = form / tomllib.loads((form / "layout.toml").read_text())["reference"]
    (table,) = new_layout(scan, tmp_path / "new.toml").tables.values()
    (wanted,) = load_layout(form / "layout.toml").tables.values()
    assert table.rows == 50 and table.y == pytest.approx(wanted.y, abs=20)
    for column in wanted.columns.values():
        assert pytest.approx(column.x, abs=15) in [found.x for found in table.columns.values()]


def test_a_ready_layout_is_copied_an_empty_page_loads_and_no_file_is_replaced(tmp_path, tallyhand):
    done = tallyhand("layout", "new", "us-1900", "--out", tmp_path / "a.toml")
    assert "ready to use" in done.stdout and "Name" not in done.stdout
    assert load_layout(tmp_path / "a.toml").id == load_layout("us-1900").id
    Image.new("L", (900, 700), 255).save(tmp_path / "white.png")
    assert [*new_layout(tmp_path / "white.png", tmp_path / "b" / "b.toml").fields] == ["box_1"]
    with pytest.raises(InputError, match="exists already"):
        new_layout(tmp_path / "white.png", tmp_path / "a.toml")


@pytest.mark.parametrize(
    "columns",
    [
        "[tables.t.columns]\n# on x\nx = { x = [1, 2] } # after x\nb = { x = [2, 3] }\n",
        "[tables.t.columns.x] # on x\nx = [1, 2] # after x\n[tables.t.columns.b]\nx = [2, 3]\n",
        "# on x\ncolumns.x = { x = [1, 2] } # after x\ncolumns.b = { x = [2, 3] }\n",
    ],
)
def test_renaming_and_adding_keep_the_comments(columns):
    text = f'# top\nreference = "a.png"\n[tables.t]\nrows = 5 # five\ny = [0, 9]\n{columns}'
    draft = draft_of(tomllib.loads(text))
    assert rewritten(text, draft) == text
    (table,) = draft["tables"]
    table["name"], table["columns"][0]["name"], table["columns"][1]["name"] = "u", "b", "âge (ans)"
    table["columns"][0]["keys"]["pattern"] = r"\d+"
    table["columns"].append({"name": "new", "keys": {"x": [3, 4]}})
    draft["fields"].append({"name": "box", "keys": {"box": [1, 2, 3, 4]}})
    saved = rewritten(text, draft)
    assert tomllib.loads(saved)["tables"]["u"]["columns"] == {
        "b": {"x": [1, 2], "pattern": r"\d+"},
        **{"âge (ans)": {"x": [2, 3]}, "new": {"x": [3, 4]}},
    }
    assert all(comment in saved for comment in ("# top", "# five", "# on x", "# after x"))
