import shutil
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect, sync_playwright

from tallyhand.jobs import read_archive
from tallyhand.jobs.results import ResultFolder
from tallyhand.jobs.review import review_app
from tallyhand.jobs.review.queue import ReviewQueue
from tallyhand.jobs.web import Server
from tallyhand.pipeline.base import Candidate, PageResult, PageStatus, Reading, Segment
from tallyhand.pipeline.deciding import decide_page
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.page import CutPage, PageReader
from tallyhand.pipeline.placement import Cell

expect.set_options(timeout=20_000)


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or playwright.chromium.executable_path
        if not Path(path).exists():
            pytest.skip("needs Chromium: install it, or run `playwright install chromium`")
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def tab(browser):
    """Opens a page. No script may fail on it, and nothing may come from another address."""
    context, faults = browser.new_context(viewport={"width": 1300, "height": 800}), []

    def opened(url):
        page, own = context.new_page(), url.partition("#")[0]
        page.on("pageerror", lambda error: error.name != "Error" and faults.append(error))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(url)
        return page

    yield opened
    context.close()
    assert faults == []


@pytest.fixture
def serve():
    """Serves an app from this process, and gives its address."""
    started = []

    def address(app):
        started.append(server := Server(app))
        threading.Thread(target=server.http.serve_forever, args=[0.01], daemon=True).start()
        return server.url

    yield address
    for server in started:
        server.http.shutdown()


@pytest.fixture
def review(serve, tab):
    """Opens a view of a result folder."""
    return lambda folder, view="": tab(f"{serve(review_app(folder))}#{view}")


@pytest.fixture
def command():
    """Runs a command that serves a page, and gives its process, with its `url`."""
    started = []

    def server(*arguments):
        words = [Path(sys.executable).with_name("tallyhand"), *map(str, arguments)]
        started.append(process := subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
        process.url = process.stdout.readline().split()[1]
        return process

    yield server
    for process in started:
        process.kill()
        process.communicate()


LAYOUT = """
reference = "blank.png"
fields.district = { box = [20, 10, 100, 40], range = [1, 9999] }
[tables.people]
rows = 6
y = [60, 300]
first_line = 51
checks = ['relation != "Wife" or sex == "Female"']
[tables.people.columns]
name = { x = [20, 180], kind = "text", ditto = "surname" }
relation = { x = [180, 260], words = ["Head", "Wife", "Son"] }
sex = { x = [260, 310], words = { Male = "M", Female = "F" } }
age = { x = [310, 370], range = [0, 110] }
marital = { x = [370, 450], ticks = ["Single", "Married"] }
[tables.people.columns.birthplace]
x = [450, 580]
words = { Ohio = [], Oregon = [], Pennsylvania = "Penna" }
ditto = true
"""
# What the reader thinks of each cell, from the top: a sure text, or the chances of several.
DOUBTFUL_7 = {"7": 0.6, "1": 0.3}
THOUGHTS = {
    "district": [{"18666": 1}],
    "name": [{"Smyth John": 0.6, "Smith John": 0.3}, '" Mary', '" Tom', "", "", ""],
    "relation": ["Head", "Wife", "Son", "Son", "Son", ""],
    "sex": ["M", "F", "M", "M", "M", ""],
    "age": ["44", "41", DOUBTFUL_7, DOUBTFUL_7, DOUBTFUL_7, {"": 0.7, "1": 0.25}],
    "marital": ["Married", "Married", "Single", "", "", ""],
    "birthplace": [{"Ohio": 0.6, "Oregon": 0.3}, '"', '"', "Penna", "", ""],
}


def _cells(layout, left):
    """Each with its reading, and the confidence that it needs."""
    boxes = {("district", None): layout.fields["district"].box}
    for name, column in layout.tables["people"].columns.items():
        x, width = column.x[0], column.x[1] - column.x[0]
        boxes |= {(name, row): (x, 20 + 40 * row, width, 40) for row in range(1, 7)}
    for (name, row), (x, y, width, height) in boxes.items():
        thought = THOUGHTS[name][(row or 1) - 1]
        chances = {thought: 1} if isinstance(thought, str) else dict(thought)
        blank = chances.pop("", 0)
        candidates = tuple(Candidate(*pair) for pair in chances.items())
        corners = np.add([[(0, 0), (width, 0)], [(0, height), (width, height)]], (left + x, y))
        cell = Cell(name, row, corners.astype(float), layout.expected[name])
        yield cell, Reading(candidates, blank), 0.95


def _with_segments(field):
    x, y, _, _ = field.box
    stroke = ((x + 10.0, y + 10.0), (x + 20.0, y + 30.0))
    made = [
        Segment(each, 0.9, (x + 8, y + 8, 16, 26), b"", (stroke,), "test") for each in field.text
    ]
    return replace(field, segments=tuple(made) if field.field == "age" else ())


@pytest.fixture(scope="package")
def _census(archive, tmp_path_factory):
    home = tmp_path_factory.mktemp("census")
    shutil.copy(archive / "blank.png", home)
    (home / "census.toml").write_text(LAYOUT)
    layout, scan = load_layout(home / "census.toml"), np.full((320, 1200), 235, np.uint8)
    forms = []
    for left in (0, 600):
        fields = tuple(map(_with_segments, decide_page(layout, [*_cells(layout, left)])))
        forms.append(PageResult(PageStatus.READ, "census", None, 1200, 320, fields=fields, turn=0))
        for field in fields:
            cv2.rectangle(scan, field.box, 120)
            cv2.putText(scan, field.text, (field.box[0] + 6, field.box[1] + 28), 0, 0.7, 30, 2)
    Image.fromarray(scan).save(home / "spread.png")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PageReader, "cut", lambda *_: [CutPage(form, layout) for form in forms])
        patch.setattr(PageReader, "read", lambda _, cuts: [cut.result for cut in cuts])
        options = {"layouts": home / "census.toml", "segments": True, "workers": 0}
        read_archive(home / "spread.png", home / "out", **options)
    return home / "out"


@pytest.fixture
def census(_census, tmp_path):
    """Two forms on one scan, with planted readings of every kind. Each has 11 in doubt."""
    return shutil.copytree(_census, tmp_path / "census")


@pytest.fixture
def stored():
    """Some columns of a folder as it is on the disk, by field and row, of one form."""

    def corrected(folder, *columns, source="spread.png"):
        queue = ReviewQueue(ResultFolder(folder))
        rows = queue.table([queue.row_of(source, 1)]).to_pylist()
        return {(row["field"], row["row"]): tuple(row[name] for name in columns) for row in rows}

    return corrected
