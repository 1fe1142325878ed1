"""The routes of `tallyhand review`. They serve its own page, and are no public interface."""

import itertools
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from flask import Flask, Response, request
from werkzeug.exceptions import BadRequest, NotFound

from tallyhand.jobs.archive import Box, Scans, crop, upright, upright_box, widened
from tallyhand.jobs.results import (
    Key,
    ResultFolder,
    audit_status,
    draw_audit,
    last_audit,
    status_of,
    summary_of,
)
from tallyhand.jobs.web import new_app, picture
from tallyhand.pipeline.placement import resized

from .browse import alike, page_list, spreads
from .queue import ReviewQueue

_LONGEST_SIDE = 4000
_MOST_AUDITED = 20_000
_AUDITED_AT_ONCE = 20
_ROW_REACH = 14  # in row heights, to each side


def review_app(results: str | Path, archive: str | None = None) -> Flask:
    (folder := ResultFolder(results)).check()
    app, queue, scans = new_app("review.html"), ReviewQueue(folder), Scans(folder, archive)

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

    def asked_row() -> int:
        return queue.row_of(request.args["source"], request.args.get("page", 1, int))

    def start() -> int:
        return max(request.args.get("start", 0, int), 0)

    @route("/api/overview")
    def overview() -> dict:
        queue.refresh()
        return status_of(folder) | {"spreads": spreads(queue.catalogue)}

    @route("/api/pages")
    def pages() -> dict:
        asked = (request.args.get(name, "") for name in ("status", "search"))
        return page_list(queue.catalogue, *asked, start())  # type: ignore[call-arg, arg-type]

    @route("/api/page")
    def page() -> dict:
        ledger, row = queue.catalogue.ledger, asked_row()
        entry, fields = ledger.entry(row), queue.fields_on([row])
        size = scans.page(entry).shape[::-1] if entry["status"] != "failed" else (0, 0)
        for field in fields:
            field["box"] = upright_box(field, size, entry["turn"])
        near = {"previous": row - 1, "next": row + 1}
        return {
            **entry,
            **{name: ledger.entry(at) for name, at in near.items() if 0 <= at < len(ledger.pages)},
            "size": size[::-1] if entry["turn"] in (90, 270) else size,
            "fields": fields,
        }

    @route("/api/queue")
    def doubtful() -> dict:
        if "source" not in request.args:
            queue.refresh()
        after = (request.args["source"], request.args.get("page", 1, int)) if request.args else None
        return {"fields": next(queue.doubtful(after), [])}

    @route("/api/alike")
    def grid() -> dict:
        column = "status" if "status" in request.args else "text"
        found = alike(queue.catalogue, request.args["field"], column, request.args[column], start())
        return {"fields": queue.in_context(found["keys"]), "total": found["total"]}

    @route("/api/field", "POST")
    def field() -> dict:
        queue.refresh()
        if not (found := queue.in_context([Key.of(request.get_json())])):
            raise NotFound("This result no longer has that field.")
        return found[0]

    @route("/api/audit")
    def audit() -> dict:
        sample = enumerate(map(Key.of, (last_audit(folder) or {"fields": []})["fields"]))
        left = ((n, key) for n, key in sample if n >= start() and not queue.corrections.get(key))
        places = dict(itertools.islice(left, _AUDITED_AT_ONCE))
        return {
            "audit": audit_status(folder, queue.corrections, summary_of(folder)),
            "fields": queue.in_context(places.values()),
            "next": max(places, default=start()) + 1,
        }

    @route("/api/audit", "POST")
    def draw() -> dict:
        if not 1 <= (size := request.get_json()["size"]) <= _MOST_AUDITED:
            raise BadRequest(f"An audit takes 1 to {_MOST_AUDITED:,} fields.")
        queue.refresh()
        return {"sample": len(draw_audit(queue.catalogue.ledger, size)["fields"])}

    @route("/api/correct", "POST")
    def correct() -> dict:
        asked = request.get_json()
        return queue.correct(asked["field"], asked["status"], asked["text"])

    @route("/api/undo", "POST")
    def undo() -> dict:
        return queue.undo(request.get_json()["field"])

    @route("/picture")
    def image() -> Response:
        entry = queue.catalogue.ledger.entry(asked_row())
        scan = scans.page(entry)
        shown = upright(scan, entry["turn"])
        if kind := request.args.get("kind"):
            box = {name: request.args.get(name, 0, int) for name in ("x", "y", "width", "height")}
            if not all(abs(number) <= 2 * max(scan.shape) for number in box.values()):
                raise BadRequest("That lies outside the page.")
            shown = _surroundings(shown, upright_box(box, scan.shape[::-1], entry["turn"]), kind)
        shown = np.ascontiguousarray(shown)
        return picture(resized(shown, min(1, _LONGEST_SIDE / max(shown.shape))))

    return app


def _surroundings(page: np.ndarray, box: Box, kind: str) -> np.ndarray:
    """The field with a little round it, or with its row; a frame says which cell is meant."""
    x, y, width, height = widened(box, *((_ROW_REACH, 1.2) if kind == "row" else (0.3, 0.3)))
    left, top = max(x, 0), max(y, 0)
    right, bottom = min(x + width, page.shape[1]), min(y + height, page.shape[0])
    shown = cv2.cvtColor(crop(page, (left, top, right - left, bottom - top)), cv2.COLOR_GRAY2BGR)
    if box[2:] != page.shape[::-1]:
        framed = cv2.rectangle(
            shown.copy(),
            (box[0] - left, box[1] - top, *box[2:]),
            (0, 105, 215),
            1 + 2 * (kind == "row"),
        )
        shown = cv2.addWeighted(framed, 0.7, shown, 0.3, 0)
    return shown
