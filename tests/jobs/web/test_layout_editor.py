import pytest
from playwright.sync_api import expect

from tallyhand.jobs.layouts import editor_app, new_layout
from tallyhand.pipeline.layout import load_layout


@pytest.fixture
def file(archive, tmp_path):
    new_layout(archive / "pages" / "sheet_01.jpg", path := tmp_path / "form.toml")
    path.write_text(path.read_text().replace("rows = 14", "rows = 14 # as counted by Søren"))
    return path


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


def test_a_wrong_layout_or_a_file_changed_elsewhere_is_not_saved(file, serve, tab):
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
