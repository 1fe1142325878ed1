"""Keystrokes for 100 doubtful cells of real census sheets, in the queue and in bulk.

python -m benchmarks.reviewing [--split test] [--fields numbers] [--results DIR] [--most 400]

A program that knows the labels works the real page in Chromium, in the cheapest way that each view
allows. A click counts as a keystroke. Afterwards, what was stored must agree with the labels.
"""

import argparse
import shutil
import tempfile
import threading
import tomllib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from urllib.parse import parse_qsl

from playwright.sync_api import Page, sync_playwright

from benchmarks.report import heading, line, spread
from tallyhand.jobs import read_archive
from tallyhand.jobs.results import Key, ResultFolder
from tallyhand.jobs.review import review_app
from tallyhand.jobs.review.fields import DOUBTFUL
from tallyhand.jobs.review.queue import ReviewQueue
from tallyhand.jobs.review.words import completions
from tallyhand.jobs.web import Server
from tallyhand.pipeline.base import DITTO, digits_of
from tallyhand.pipeline.files import read_table

_OTHER_COLUMNS = Path(__file__).with_name("labels") / "census_numbers.toml"
_KINDS = {"number": "numbers", "words": "words and ticks", "tick": "words and ticks"}
_SCREEN = {"width": 1440, "height": 900}  # a laptop's
_AT_REST = """() => document.querySelector('#notice').textContent != 'Saving…'
    && document.querySelector('.queue:not([hidden]) .crop, .tile, .card h2:only-of-type')
    && [...document.querySelectorAll('.crop, .tile img')].every(image => image.complete)"""
_TILES = """tiles => tiles.map(({tile}) => ({...tile.field, asked: Boolean(tile.question),
    chips: [...tile.node.querySelectorAll('button')].map(chip => chip.title)}))"""


def labels_of(data: Path, split: str) -> dict[Key, str]:
    """What a reviewer would enter in each legible cell. Sources are `YEAR/NAME`."""
    labels = {}
    for file in sorted(data.glob("pages/us_census_*/*.csv")):
        for _, row in read_table(file) if file.stem in ("truth", "words") else ():
            written = row.get("written", row.get("digits"))
            text = written if DITTO in written else row.get("meaning") or written
            if row["split"] == split and "?" not in written + text:
                source = f"{file.parent.name[-4:]}/{row['source']}"
                labels[Key(source, 1, row["field"], int(row["row"]))] = text
    lines = {(key.source, key.row) for key in labels}
    others = tomllib.loads(_OTHER_COLUMNS.read_text(encoding="utf-8"))
    for source, row in lines:
        year, name = source.split("/")
        for field, entries in others.get(year, {}).get(name, {}).items():
            text = dict(entry.split(":") for entry in entries.split()).get(str(row), "")
            if text not in ("?", "!"):  # a stain or a clerk's mark, `x`, is entered as blank
                labels.setdefault(Key(source, 1, field, row), text.strip("x"))
    return labels


class Reviewer:
    """Counts its `keys` by kind of cell."""

    def __init__(self, folder: Path, labels: dict[Key, str]) -> None:
        self.queue, self.labels = ReviewQueue(ResultFolder(folder)), labels
        self.fields = {Key.of(field): field for field in _doubtful(self.queue)}
        self.keys: Counter[str] = Counter()

    def is_right(self, field: dict, text: str | None) -> bool:
        """Whether entering `text` would agree with the label."""
        label = self.labels[Key.of(field)]
        if not text or not label or DITTO in text + label:
            return text == label
        if field["kind"] == "words":
            own = field["meaning"] if text == field["text"] else None
            return (own or self._expected(field).words.meaning_of(text) or text) == label
        if field["kind"] == "number":
            return digits_of(text) == digits_of(label)
        return text.casefold().replace(".", "") == label.casefold()

    def _expected(self, field: dict):
        entry = self.queue.catalogue.ledger.entry(self.queue.row_of(field["source"], 1))
        return self.queue.expected(entry["layout"], field["field"])

    def typing(self, field: dict) -> list[str]:
        """The fewest keys that put the label into the box."""
        label = self.labels[Key.of(field)]
        ways = [[*label]]
        for length in range(1, len(label) if field["kind"] in ("words", "tick") else 0):
            start = label[:length]
            found = completions(start, self._expected(field))
            for place in (at for at, each in enumerate(found) if each["meaning"] == label):
                is_whole = self.is_right(field, start) or (
                    field["kind"] == "tick" and len(found) == 1
                )
                ways.append([*start, *["ArrowDown"] * (0 if is_whole else place + 1)])
        return min(ways, key=len)

    def press(self, page: Page, field: dict, keys: list[str]) -> None:
        for key in keys:
            if key == "ArrowDown" and len(keys[0]) == 1:
                page.evaluate("fetch('api/folder')")  # a person too waits for the list
            (page.keyboard.type if len(key) == 1 else page.keyboard.press)(key)
        self.keys[_kind(field)] += len(keys)

    def in_the_queue(self, page: Page) -> None:
        link = page.locator(".queue:not([hidden]) a")
        while page.wait_for_function(_AT_REST) and link.count():
            shown = dict(parse_qsl((address := link.get_attribute("href")).partition("?")[2]))
            field = self.fields[Key(shown["source"], 1, shown["field"], int(shown["row"]))]
            steps = enumerate(field["choices"], field["offer"] is None)
            ways = [["ArrowDown"] * n for n, text in steps if self.is_right(field, text)]
            keys = [*min([*ways, self.typing(field)], key=len), "Enter"]
            self.press(page, field, keys if self.labels[Key.of(field)] else ["_"])
            moved = f'.queue[hidden], .queue a:not([href="{address}"])'
            page.wait_for_selector(f"{moved}, .question:not([hidden])", state="attached")
            if page.locator(".question:visible").count():
                self.press(page, field, ["Enter"])
                page.wait_for_selector(moved, state="attached")

    def in_bulk(self, page: Page) -> None:
        tiles = page.locator(".tile")
        while page.wait_for_function(_AT_REST) and (shown := tiles.evaluate_all(_TILES)):
            for place, field in enumerate(shown):
                if not field["asked"] and not self.is_right(field, field["offer"]):
                    chips = ["" if chip == "blank" else chip for chip in field["chips"]]
                    right = [at for at, text in enumerate(chips) if self.is_right(field, text)]
                    target = tiles.nth(place).locator("button" if right else "img")
                    target.nth(right[0] if right else 0).click()
                    self.keys[_kind(field)] += 1
                    self.press(page, field, [] if right else self.typing(field))
            grid = page.query_selector(".board section")
            page.keyboard.press("Enter")
            grid.wait_for_element_state("hidden")
            for field in shown:
                self.keys[_kind(field)] += 1 / len(shown)

    def mistakes(self) -> int:
        """Of its cells, those that are still doubtful, or stored against their label."""
        self.queue.refresh()
        return sum(
            now["status"] == "review" or not self.is_right(now, now["offer"])
            for now in self.queue.in_context(self.fields)
        )


def _kind(field: dict) -> str:
    return _KINDS.get(field["kind"], "names and trades")


def _doubtful(queue: ReviewQueue) -> list[dict]:
    return queue.fields_on(range(len(queue.left)), DOUBTFUL)


def _keep_only_labelled(folder: Path, labels: dict[Key, str], most: int) -> None:
    """The other doubtful cells are marked blank, so that neither view shows them."""
    queue = ReviewQueue(ResultFolder(folder))
    fields = _doubtful(queue)
    kept = set(spread([key for key in map(Key.of, fields) if key in labels], most))
    queue.correct_all([{"field": f, "status": "blank"} for f in fields if Key.of(f) not in kept])


def _worked(page: Page, folder: Path, labels: dict, view: str, work: Callable) -> Reviewer:
    reviewer, server = Reviewer(folder, labels), Server(review_app(folder))
    threading.Thread(target=server.http.serve_forever, daemon=True).start()
    page.goto(f"{server.url}#{view}")
    work(reviewer, page)
    server.http.shutdown()
    return reviewer


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--split", default="test")
    parser.add_argument("--fields", default=(), help="as `read` takes them")
    parser.add_argument("--results", type=Path, help="keeps the sheets and readings for next time")
    parser.add_argument("--most", type=int, default=400, help="cells, spread over the sheets")
    options = parser.parse_args()
    labels = labels_of(options.data, options.split)
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        home = options.results or Path(scratch)
        for year, name in {tuple(key.source.split("/")) for key in labels}:
            (home / "scans" / year).mkdir(parents=True, exist_ok=True)
            scan = options.data / "pages" / f"us_census_{year}" / "pages" / name
            shutil.copy2(scan, home / "scans" / year)
        if not (home / "read").exists():
            read_archive(
                home / "scans", home / "read", layouts="us", fields=options.fields, workers=0
            )
        start = shutil.copytree(home / "read", Path(scratch) / "start")
        _keep_only_labelled(start, labels, options.most)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=_SCREEN)
        page.set_default_timeout(120_000)
        queue, bulk = (
            _worked(page, shutil.copytree(start, Path(scratch) / view), labels, view, work)
            for view, work in (("queue", Reviewer.in_the_queue), ("bulk", Reviewer.in_bulk))
        )
        _report(queue, bulk)


def _report(queue: Reviewer, bulk: Reviewer) -> None:
    heading("doubtful cells", "count", "offered right", "keys for 100: queue", "bulk", "ratio")
    kinds = sorted({_kind(field) for field in queue.fields.values()})
    for name, own in [*((kind, [kind]) for kind in kinds), *[("all", kinds)] * (len(kinds) > 1)]:
        fields = [field for field in queue.fields.values() if _kind(field) in own]
        right = sum(queue.is_right(field, field["offer"]) for field in fields)
        slow, quick = (100 * sum(r.keys[kind] for kind in own) / len(fields) for r in (queue, bulk))
        figures = f"{right / len(fields):.0%}", f"{slow:.0f}", f"{quick:.0f}", f"{quick / slow:.2f}"
        line(name, str(len(fields)), *figures)
    print(f"\nLeft wrong or doubtful: {queue.mistakes()} by the queue, {bulk.mistakes()} in bulk.")


if __name__ == "__main__":
    main()
