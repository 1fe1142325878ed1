"""The routes of `tallyhand review`. They serve its own page, and are no public interface."""

import itertools
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any

from flask import Flask, Response, request
from werkzeug.exceptions import BadRequest, NotFound

from tallyhand.jobs.archive import Scans, upright_box
from tallyhand.jobs.certify import open_questions
from tallyhand.jobs.results import (
    Key,
    ResultFolder,
    audit_status,
    certificate_records,
    draw_audit,
    last_audit,
    status_of,
    summary_of,
)
from tallyhand.jobs.web import new_app, picture

from .browse import Browser
from .people import People
from .pictures import SIDES, Pictures
from .queue import ReviewQueue
from .words import completions

_MOST_AUDITED = 20_000
_SAMPLED_AT_ONCE = 20


def review_app(results: str | Path, archive: str | None = None) -> Flask:
    """The review page of a result folder. `archive` is where its scans are now, if they moved."""
    (folder := ResultFolder(results)).check()
    app, queue = new_app("review.html"), ReviewQueue(folder)

    def route(path: str, method: str = "GET") -> Callable:
        def register(view: Callable) -> None:
            @wraps(view)
            def patient() -> Any:
                try:
                    try:
                        return view()
                    except FileNotFoundError:  # a run has merged the part meanwhile
                        queue.refresh()
                        return view()
                except (KeyError, TypeError, AttributeError, OverflowError) as error:
                    raise BadRequest(f"The request is malformed: {error}") from error

            app.add_url_rule(path, view_func=patient, methods=[method])

        return register

    _folder_routes(route, queue)
    _page_routes(route, queue, Scans(folder, archive))
    _answer_routes(route, queue)
    _sample_routes(route, queue)
    return app


def _page() -> tuple[str, int]:
    return request.args["source"], request.args.get("page", 1, int)


def _start() -> int:
    return max(request.args.get("start", 0, int), 0)


def _folder_routes(route: Callable, queue: ReviewQueue) -> None:
    browser, people = Browser(queue), People(queue)

    @route("/api/folder")
    def opened() -> dict:
        """Asked before each view."""
        queue.refresh()
        return {"left": int(queue.left.sum())}

    @route("/api/overview")
    def overview() -> dict:
        return status_of(queue.folder) | {"spreads": browser.spreads()}

    @route("/api/people")
    def population() -> dict:
        return people.summary()

    @route("/api/pages")
    def pages() -> dict:
        status, search = (request.args.get(name, "") for name in ("status", "search"))
        return browser.page_list(status, search, _start())

    @route("/api/alike")
    def grid() -> dict:
        column = next((name for name in ("status", "meaning") if name in request.args), "text")
        return browser.alike(request.args["field"], column, request.args[column], _start())


def _page_routes(route: Callable, queue: ReviewQueue, scans: Scans) -> None:
    pictures = Pictures(queue, scans)

    @route("/api/page")
    def page() -> dict:
        ledger, row = queue.catalogue.ledger, queue.row_of(*_page())
        entry, fields = ledger.entry(row), queue.fields_on([row])
        size = scans.page(entry).shape[::-1] if entry["status"] != "failed" else (0, 0)
        for field in fields:
            field["box"] = upright_box(field, size, entry["turn"])
        near = {"previous": row - 1, "next": row + 1}
        layout = queue.reviewed.layouts.get(entry["layout"])
        return {
            **entry,
            **{
                name: {key: ledger.entry(at)[key] for key in ("source", "page")}
                for name, at in near.items()
                if 0 <= at < len(ledger.pages)
            },
            "size": size[::-1] if entry["turn"] in (90, 270) else size,
            "first_lines": {n: t.first_line for n, t in layout.tables.items()} if layout else {},
            "fields": fields,
        }

    @route("/picture")
    def image() -> Response:
        row, kind = queue.row_of(*_page()), request.args.get("kind")
        place = {side: request.args.get(side, 0, int) for side in SIDES}
        if kind != "segments":
            return picture(pictures.field(row, place, kind) if kind else pictures.page(row))
        drawn = pictures.segments(
            row, place, request.args["field"], request.args.get("row", None, int)
        )
        return picture(drawn) if drawn else Response(status=204)


def _answer_routes(route: Callable, queue: ReviewQueue) -> None:
    @route("/api/queue")
    def doubtful() -> dict:
        return {"fields": queue.doubtful(_page() if request.args else None)}

    @route("/api/bulk")
    def stretch() -> dict:
        return queue.stretch(_page() if request.args else None)

    @route("/api/field", "POST")
    def field() -> dict:
        queue.refresh()
        if not (found := queue.in_context([Key.of(request.get_json())])):
            raise NotFound("This result no longer has that field.")
        return found[0]

    @route("/api/words")
    def words() -> dict:
        layout = queue.catalogue.ledger.entry(queue.row_of(*_page()))["layout"]
        expected = queue.expected(layout, request.args["field"])
        return {"words": completions(request.args["start"], expected)}

    @route("/api/question", "POST")
    def question() -> dict:
        asked = request.get_json()
        return {"question": queue.question(asked["field"], asked["text"])}

    @route("/api/correct", "POST")
    def correct() -> dict:
        return queue.correct_all(request.get_json()["changes"])

    @route("/api/undo", "POST")
    def undo() -> dict:
        return queue.undo_all(request.get_json()["changes"])


def _sample_routes(route: Callable, queue: ReviewQueue) -> None:
    folder = queue.folder

    def next_of(sample: Iterable[Key], is_open: Callable[[Key], bool]) -> dict:
        left = ((n, key) for n, key in enumerate(sample) if n >= _start() and is_open(key))
        places = dict(itertools.islice(left, _SAMPLED_AT_ONCE))
        return {
            "fields": queue.in_context(places.values()),
            "next": max(places, default=_start()) + 1,
        }

    @route("/api/certify")
    def certify() -> dict:
        if (asked := open_questions(folder, queue.corrections)) is None:
            return {"state": None}
        left, sample = set(asked["left"]), next(certificate_records(folder))["sample"]
        state = {"sample": asked["sample"], "checked": asked["sample"] - len(left)}
        return {"state": state} | next_of(map(Key.of, sample), left.__contains__)

    @route("/api/audit")
    def audit() -> dict:
        sample = map(Key.of, (last_audit(folder) or {"fields": []})["fields"])
        state = audit_status(folder, queue.corrections, summary_of(folder))
        return {"state": state} | next_of(sample, lambda key: not queue.corrections.get(key))

    @route("/api/audit", "POST")
    def draw() -> dict:
        if not 1 <= (size := request.get_json()["size"]) <= _MOST_AUDITED:
            raise BadRequest(f"An audit takes 1 to {_MOST_AUDITED:,} fields.")
        queue.refresh()
        return {"sample": len(draw_audit(queue.catalogue.ledger, size)["fields"])}
