"""A whole census row in the queue, in the sheet view and in bulk."""

import io

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tallyhand.jobs import export_results, result_status
from tallyhand.jobs.certify import certify_results
from tallyhand.jobs.review import review_app


def enter(page, text="", *keys, then=None):
    page.wait_for_function(
        "() => [...document.querySelectorAll('.crop, .tile img')].filter(i => i.complete).length"
        " >= Math.max(document.querySelectorAll('.tile').length, 1)"
    )
    page.keyboard.type(text)
    for key in keys:
        page.keyboard.press(key)
    if then:
        expect(page.locator("#notice")).to_contain_text(then)


def test_the_queue_asks_once_more_and_corrections_flow_down(census, review, stored, tmp_path):
    page = review(census, "queue")
    left, box, why = page.locator("#left"), page.locator(".queue input"), page.locator(".why")
    expect(left).to_have_text("22 left")
    expect(why).to_have_text("is not in the range 1 to 9999")
    for text, question in (("", "is not in the range"), ("l7", "“l7” is no number")):
        enter(page, text, "Enter")
        expect(page.locator(".question")).to_contain_text(question)
    assert result_status(census)["corrections"] is None
    enter(page, "", "Enter", then="district, L7")

    enter(page, "McKay John", "Enter", then="McKay John")
    expect(left).to_have_text("18 left")
    enter(page, "", "Enter", then='" Mary')  # it was in view already; Tom is not asked
    expect(page.locator(".segments")).to_be_visible()
    enter(page, "", "ArrowDown", "Enter", then="age, row 3, 1")
    for row in (4, 5):
        enter(page, "", "Enter", then=f"age, row {row}, 7")
    expect(why).to_have_text("probably blank")
    expect(box).to_have_value("")
    enter(page, "", "Enter", then="age, row 6, blank")

    expect(page.locator(".strip")).to_contain_text("name: McKay John ✓")
    enter(page, "pe")
    expect(page.get_by_role("option")).to_have_text(["Pennsylvania"])
    enter(page, "", "ArrowDown", "Enter", then="Pennsylvania")
    found = stored(census, "text", "meaning", "status")
    assert found["name", 3] == ('" Tom', "McKay Tom", "accepted")
    assert found["birthplace", 3] == ('"', "Pennsylvania", "accepted")

    expect(left).to_have_text("11 left")
    page.get_by_role("link", name="Pages", exact=True).click()
    expect(page.locator("tr td:last-child")).to_have_text(["", "11 doubtful"])
    page.get_by_role("link", name="Overview").click()
    expect(page.get_by_role("link", name="4 review")).to_have_count(1)  # the second form's ages
    expect(page.get_by_label("Male, 5-9: 2 accepted, 3 doubtful", exact=True)).to_be_visible()
    expect(page.get_by_label("Female, 40-44: 2 accepted, 0 doubtful")).to_be_visible()
    expect(page.locator(".ranking > :is(a, span)")).to_have_text(["Pennsylvania", "5", "Ohio", "3"])
    page.locator(".ranking a").first.click()
    expect(page.locator(".grid button")).to_have_count(5)
    counts = export_results(census, tmp_path / "all.csv")["fields"]
    assert counts["review"] == 11 and result_status(census)["fields"] == counts


def test_the_sheet_view_moves_with_its_scan_and_saves_what_is_typed(census, review, stored):
    page = review(census, "pages")
    page.get_by_role("link", name="spread.png#2").click()
    place, cursor = page.locator(".detail h3"), page.locator(".stage .cursor")
    expect(page.locator(".readings tbody th").last).to_have_text("56")
    for key, name in (("Tab", "name, row 1"), ("ArrowRight", "relation, row 1")):
        enter(page, "", key)
        expect(place).to_have_text(name)
    on_scan, in_grid = cursor.bounding_box(), page.locator("td:has(input)").bounding_box()
    assert on_scan["y"] == pytest.approx(in_grid["y"], abs=4)
    page.mouse.click(on_scan["x"] + 1.3 * on_scan["width"], on_scan["y"] + 1.5 * on_scan["height"])
    expect(place).to_have_text("sex, row 2")

    enter(page, "m", "Enter")
    expect(page.locator(".question")).to_contain_text("fails the check")
    enter(page, "", "Enter", then="sex, row 2, m")
    enter(page, "", "Tab")
    enter(page, "12", "Tab", then="age, row 3, 12")
    expect(place).to_have_text("age, row 4")
    enter(page, "b", then="age, row 4, blank")
    enter(page, "", "Control+z", then="undone")
    enter(page, "", "ArrowRight")
    enter(page, "s", "Enter", then="marital, row 4, /")
    page.get_by_role("cell", name="Ohio", exact=True).click()
    enter(page, "or")
    page.get_by_role("option", name="Oregon").click()
    enter(page, "", "Enter", then="Oregon")
    expect(page.locator("td.accepted", has_text='" Oregon')).to_have_count(2)
    found = stored(census, "text", "meaning", "correction", source="spread.png#2")
    assert {key: row[:2] for key, row in found.items() if row[2]} == {
        **{("sex", 2): ("m", "Male"), ("age", 3): ("12", None)},
        **{("marital", 4): ("/", "Single"), ("birthplace", 1): ("Oregon", "Oregon")},
    }


def test_one_key_settles_a_grid_but_for_the_struck(census, review, stored):
    page = review(census, "bulk")
    page.set_viewport_size({"width": 1300, "height": 1000})  # room for the rest on one screen
    sevens = page.locator("section", has_text="Read as 7").locator(".tile")
    expect(sevens).to_have_count(6)
    enter(page, "", "Delete", then="Saved: 6 fields")
    assert stored(census, "status")["age", 3] == ("blank",)
    enter(page, "", "Control+z", then="6 fields, undone")
    expect(sevens).to_have_count(6)
    enter(page, " ", "ArrowRight", "9")
    sevens.nth(2).get_by_role("button", name="1").click()
    sevens.nth(3).locator("img").click()
    enter(page, "", "Enter", then="Saved: 4 fields")
    expect(page.get_by_role("heading", name="Doubted: is not in the range")).to_be_visible()
    enter(page, "", "Enter")
    expect(page.get_by_role("heading", name="Asked once more")).to_be_visible()
    enter(page, "", "Enter")
    expect(page.get_by_role("heading", name="That was the last grid")).to_be_visible()
    expect(page.locator("#left")).to_have_text("2 left")
    found = stored(census, "text", "status")
    assert [found["age", row] for row in (3, 4, 5, 6)] == [
        *[("7", "review"), ("9", "accepted"), ("1", "accepted"), ("", "blank")]
    ]


def test_a_certificates_sample_is_answered_without_a_gap(census, review):
    page = review(census, "certify")
    expect(page.get_by_text("No sample waits")).to_be_visible()
    asked = {"max_error": 0.5, "sample": 6, "fields": "relation"}
    assert certify_results(census, **asked)["outcome"] == "waiting"
    page.reload()
    for answered in range(6):
        expect(page.get_by_text(f"{answered} of 6 checked")).to_be_visible()
        enter(page, "", "PageDown", "Enter")
    expect(page.get_by_role("heading", name="All answered")).to_be_visible()
    assert certify_results(census, **asked)["outcome"] == "certified"
    page.get_by_role("link", name="Overview").click()
    expect(page.get_by_role("heading", name="Certificate")).to_be_visible()


def test_a_confirmed_ditto_is_no_surer_than_what_it_repeats(census, correct, stored):
    correct(census, "accepted", '"', field="birthplace", row=2)
    assert {stored(census, "status")["birthplace", row] for row in (1, 2, 3)} == {("review",)}
    correct(census, "accepted", "Oregon", field="birthplace", row=1)
    found = stored(census, "meaning", "status")
    assert {found["birthplace", row] for row in (1, 2, 3)} == {("Oregon", "accepted")}


def test_another_reviewers_work_is_counted(census, correct):
    client = review_app(census).test_client()
    correct(census, "blank", field="age", row=6)
    assert client.get("/api/folder").json == {"left": 21}


def test_a_skeleton_is_drawn_on_its_ink(census):
    client = review_app(census).test_client()
    place = {"source": "spread.png#2", "x": 910, "y": 140, "width": 60, "height": 40, "row": 3}
    asked = place | {"kind": "segments", "field": "age"}
    drawn = Image.open(io.BytesIO(client.get("/picture", query_string=asked).data))
    scale, pixels = drawn.height / 64, np.asarray(drawn, int)  # with a margin of 12 pixels
    red, _, blue = pixels[round((12 + 20.5) * scale), round((12 + 15.5) * scale)]
    assert blue > red + 60
    assert client.get("/picture", query_string=asked | {"field": "sex"}).status_code == 204
