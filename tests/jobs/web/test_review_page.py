import http.client
import shutil
from urllib.parse import quote, urlsplit

import numpy as np
import pyarrow.parquet as pq
from PIL import Image
from playwright.sync_api import expect

from tallyhand.jobs import export_results, read_archive, result_status
from tallyhand.jobs.archive import crop, upright, upright_box
from tallyhand.jobs.review import review_app


def press(page, *keys, then="Saved"):
    page.wait_for_function("() => document.querySelector('.crop')?.naturalWidth > 0")
    for key in keys:
        page.keyboard.press(key)
    expect(page.locator("#notice")).to_contain_text(then)


def enter(page, text, then="Saved"):
    """Whichever field is first, and so whichever rules the text may break."""
    press(page, *text, "Enter", then="")
    asked = page.locator(".question:visible")
    expect(asked.or_(page.locator("#notice", has_text=then))).to_be_visible()
    press(page, *["Enter"] * asked.is_visible(), then=then)


def reviewed(folder):
    export_results(folder, table := folder.parent / "table.parquet")
    return [row for row in pq.read_table(table).to_pylist() if row["correction"]]


def test_the_keyboard_does_everything_and_a_kill_loses_nothing(results, command, tab):
    page = tab((server := command("review", results)).url)
    expect(page.get_by_role("heading", name="142 fields")).to_be_visible()
    page.get_by_role("link", name="Review the doubtful fields").press("Enter")
    press(page, "Enter")
    expect(page.locator(".context")).to_be_visible()
    enter(page, "007", then=", 007")
    press(page, "b", then=", blank")
    press(page, "u", then=", unreadable")
    enter(page, "5", then=", 5")
    press(page, "z", then=", undone")
    press(page, "x", "Enter", then=", undone")
    expect(page.get_by_role("alert")).to_contain_text("Type the number")
    server.kill()
    first, *rest = reviewed(results)
    assert (first["correction"], first["text"]) == ("confirmed", first["machine_text"])
    assert [(row["text"], row["status"]) for row in rest] == [
        ("007", "accepted"),
        ("", "blank"),
        ("", "unreadable"),
    ]
    press(page, "_", then="Not saved")


def test_a_second_tab_and_a_nightly_run_overwrite_nothing(results, archive, serve, tab):
    url = serve(review_app(results)) + "#queue"
    one, two = tab(url), tab(url)
    expect(two.locator(".crop")).to_be_visible()
    enter(one, "1")
    enter(two, "2", then="Not saved")
    expect(two.get_by_role("alert")).to_contain_text("marked as 1 elsewhere")
    read_archive(
        archive / "pages", results, layouts=archive / "layout.toml", reader="network", workers=0
    )
    enter(one, "3", then=", 3")
    assert [row["text"] for row in reviewed(results)] == ["1", "3"]


def test_an_audit_gives_status_an_error_rate(read, out, serve, tab, tallyhand):
    read(max_error=0.2)
    page = tab(serve(review_app(out)) + "#audit")
    page.get_by_role("button", name="Draw a sample").click()
    for checked, keys in enumerate((["Enter"], ["9", "Enter"], ["Enter"]), 1):
        press(page, *keys)
        expect(page.get_by_text(f"{checked} of 3 checked.")).to_be_visible()
    expect(page.get_by_text("1 of 3 checked fields are wrong")).to_be_visible()
    assert result_status(out)["audit"]["error_rate"] == 1 / 3
    assert "1 of 3 fields, drawn at random" in tallyhand("status", out).stdout


def test_a_bar_opens_its_crops_and_a_crop_its_field(census, review):
    page = review(census)
    page.get_by_role("link", name="44: 2").click()
    page.locator(".grid button").first.press("Enter")
    press(page, "b", then=", blank")
    expect(page.locator(".grid button")).to_have_text(["blank ✓", "44"])
    assert [(row["field"], row["status"]) for row in reviewed(census)] == [("age", "blank")]


def test_names_stay_text_and_a_changed_scan_is_not_shown(read, scans, out, serve, tab):
    name = "<img src=x onerror=alert(1)> & #1"
    (scans / "25.png").rename(scans / f"{name}.png")
    (scans / f"{name}.tif").write_text("no picture")
    read(max_error=0)
    shutil.copy(scans / "46.png", scans / "380.png")
    page = tab(serve(review_app(out)))
    expect(page.get_by_role("row").filter(has_text=f"{name}.tif")).to_contain_text("not a picture")
    assert page.locator("img").count() == 0
    page.get_by_role("link", name="Doubtful fields", exact=True).click()
    expect(page.get_by_role("alert")).to_contain_text("380.png: has changed since it was read")
    for key in ("Enter", "PageDown", "PageDown"):
        page.keyboard.press(key)
    press(page, "Enter")
    assert [row["source"] for row in reviewed(out)] == [f"{name}.png"]


def test_only_its_own_page_gets_only_its_own_images(read, scans, out, serve, tmp_path):
    read()
    for place in (tmp_path, scans):
        Image.new("L", (9, 9)).save(place / "private.png")
    url = urlsplit(serve(review_app(out)))

    def status(path, method="GET", **headers):
        connection = http.client.HTTPConnection(url.netloc)
        connection.request(method, path, headers=headers)
        return connection.getresponse().status

    own = f"{url.path}picture?source="
    assert url.hostname == "127.0.0.1" and status(f"{own}25.png") == 200
    assert status("/picture?source=25.png") == status("/" + "x" * 24 + "/") == 403
    assert status(f"{own}25.png", Host="example.org") == 403
    assert status(f"{url.path}api/correct", "POST", Origin="http://example.org") == 403
    for source in ("private.png", "../private.png", str(tmp_path / "private.png")):
        assert status(own + quote(source)) == 404


def test_a_crop_of_a_turned_sheet_is_upright():
    sheet = np.arange(35, dtype=np.uint8).reshape(5, 7)
    for quarters in range(4):
        scan = np.rot90(sheet, -quarters)
        rows, columns = np.nonzero(np.isin(scan, sheet[1:3, 2:5]))
        place = {
            "x": columns.min(),
            "y": rows.min(),
            "width": np.ptp(columns) + 1,
            "height": np.ptp(rows) + 1,
        }
        box = upright_box(place, scan.shape[::-1], 90 * quarters)
        assert (crop(upright(scan, 90 * quarters), box) == sheet[1:3, 2:5]).all()
