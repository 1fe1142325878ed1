import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tallyhand.jobs.layouts import editor_app, new_layout, preview
from tallyhand.pipeline.layout import load_layout


@pytest.fixture(scope="module")
def surveyed(archive, tmp_path_factory):
    home = tmp_path_factory.mktemp("form")
    new_layout(Path(shutil.copy(archive / "pages" / "sheet_01.jpg", home)), home / "form.toml")
    return home


@pytest.fixture
def file(surveyed, tmp_path):
    path = shutil.copytree(surveyed, tmp_path / "form") / "form.toml"
    path.write_text(path.read_text().replace("rows = 14", "rows = 14 # as counted by Søren"))
    return path


@pytest.fixture
def held(monkeypatch):
    """Previews wait for `go`, and find nothing. Their layouts are noted in `asked`."""
    state = SimpleNamespace(asked=[], go=threading.Event())

    def reader(layouts):
        state.asked += layouts
        state.go.wait()
        return SimpleNamespace(cut=lambda _: [], read=lambda _: [SimpleNamespace(fields=())])

    monkeypatch.setattr(preview, "load_recipe", lambda _, __, layouts, ___: layouts)
    monkeypatch.setattr(preview, "PageReader", reader)
    yield state
    state.go.set()


def save(page):
    page.keyboard.press("Control+s")
    expect(page.get_by_role("status")).to_have_text("Saved form.toml")


def test_a_newcomer_names_a_column_draws_a_box_and_saves(file, serve, tab):
    page = tab(serve(editor_app(file)))
    page.locator("[data-name=column_4]").click()
    page.keyboard.type("birth_year")
    page.get_by_label("Range").fill("1790 to 1900")
    page.get_by_label("Checks").fill("birth_year > 1700")
    expect(page.get_by_text("Read here: 18")).to_be_visible(timeout=180_000)  # numba compiles
    page.get_by_label("Name").fill("born")
    page.get_by_role("button", name="Remove the unnamed").click()

    before = page.locator("[data-name=born]").bounding_box()
    page.mouse.move(400, 400)
    page.mouse.wheel(0, -200)
    page.wait_for_function(
        "w => document.querySelector('[data-name=born]').getBoundingClientRect().width > w",
        arg=1.2 * before["width"],
    )
    page.get_by_role("button", name="Draw a box").click()
    page.mouse.move(200, 300)
    page.mouse.down()
    page.mouse.move(300, 350, steps=3)
    page.mouse.up()
    page.keyboard.type("<b>trade</b>")
    page.get_by_label("Codes").fill("1, 02 9")
    save(page)

    layout = load_layout(file)
    (table,) = layout.tables.values()
    assert [*table.columns] == ["born"] and table.columns["born"].expected.range == (1790, 1900)
    assert [check.text for check in table.checks] == ["born > 1700"]
    assert layout.fields["<b>trade</b>"].expected.codes == {"1", "2", "9"}
    assert "# as counted by Søren" in file.read_text()
    page.locator(".stage").press("0")
    page.locator(".ghost").first.click()
    save(page)
    assert len(load_layout(file).tables["table_1"].columns) == 2


def test_a_wrong_layout_or_a_file_changed_elsewhere_is_not_saved(file, serve, tab, held):
    page, before = tab(serve(editor_app(file))), file.read_text()
    page.locator("[data-name=column_2]").click()
    page.get_by_label("Pattern").fill("(")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("pattern: not a regular expression")
    assert file.read_text() == before
    file.write_text(before + "# more\n")
    page.get_by_label("Pattern").fill("")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("changed elsewhere")


def test_kinds_a_name_and_undo_are_saved_while_a_preview_waits(file, serve, tab, held):
    page = tab(serve(editor_app(file)))
    page.get_by_label("Layout").fill("Parish roll")
    for column, name, kind, keys in (
        (2, "sex", "words", {"Words": "Male = M; Female = F, Fem", "Ditto": "true"}),
        (3, "name", "text", {"Common": "names", "Ditto": "surname"}),
        (4, "marital", "tick", {"Ticks": "Single, Married"}),
    ):
        page.locator(f"[data-name=column_{column}]").click()
        page.keyboard.type(name)
        page.get_by_label("Holds").select_option(kind)
        for label, text in keys.items():
            box = page.get_by_label(label, exact=True)
            box.select_option(text) if label == "Ditto" else (box.fill(text), box.press("Tab"))
        page.wait_for_timeout(500)  # long enough for a preview to be due
    entries = page.locator("[data-name]").count()
    page.get_by_role("button", name="Remove the unnamed").click()
    save(page)
    layout = load_layout(file)
    sex, name, marital = layout.expected.values()
    assert layout.name == "Parish roll" and marital.ticks == ("Single", "Married")
    assert (sex.words.meaning_of("Fem"), sex.ditto) == ("Female", True)
    assert (name.kind, name.ditto) == ("text", "surname") and name.words.meaning_of("John")

    held.go.set()
    expect(page.get_by_text("Nothing could be placed")).to_be_visible()
    assert len(held.asked) == 2 and held.asked[1].expected["this"] == marital
    page.keyboard.press("Control+z")
    save(page)
    assert len(load_layout(file).expected) == entries > 3


def test_a_preview_that_a_newer_has_overtaken_is_dropped(held):
    previews = preview.Previews(None)
    with ThreadPoolExecutor(3) as pool:
        answers = []
        for ticket in range(3):
            answers.append(pool.submit(previews.read, ticket))
            while previews._newest < ticket or not held.asked:
                time.sleep(0.01)
        held.go.set()
    assert [answer.result() for answer in answers] == [None, None, []] and held.asked == [0, 2]
