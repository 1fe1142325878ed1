"""The routes of `tallyhand layout edit`. They serve its own page, and are no public interface."""

import hashlib
import threading
import tomllib
from dataclasses import asdict
from pathlib import Path

import tomlkit
from flask import Flask, Response, request
from werkzeug.exceptions import Conflict

from tallyhand.jobs.web import new_app, picture
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import drafted, read_text
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import Print, find_layout, load_layout, parse_layout
from tallyhand.pipeline.page import PageReader, load_recipe
from tallyhand.pipeline.placement import resized, survey

from .check import shown_field
from .document import content_of, draft_of, rewritten

_LONGEST_SIDE = 5000


def editor_app(file: Path) -> Flask:
    if find_layout(file) != file:
        raise InputError(f"{file}: is ready-made; copy it with `layout new {file} --out FILE`")
    reference = load_layout(file).reference
    scan = reference.drawn() if isinstance(reference, Print) else decode_image(reference)
    app, saving, reading, found = (
        new_app("layout.html"),
        threading.Lock(),
        threading.Lock(),
        survey(scan),
    )

    @app.get("/api/layout")
    def opened() -> dict:
        parse_layout(text := read_text(file), file)
        return {
            "file": file.name,
            "revision": _revision(text),
            "draft": draft_of(tomllib.loads(text)),
            "size": scan.shape[::-1],
            "found": asdict(found),
        }

    @app.get("/picture")
    def image() -> Response:
        return picture(resized(scan, min(1, _LONGEST_SIDE / max(scan.shape))))

    @app.post("/api/preview")
    def preview() -> dict:
        layout = parse_layout(tomlkit.dumps(content_of(_asked()["draft"])), file)
        if isinstance(reference, Print):
            return {"fields": [], "note": "A ready layout has no scan to read: use layout check."}
        with reading:
            own = PageReader(load_recipe(None, None, [layout], 0.01))
            result = own.read(own.cut(scan))[0]
        note = None if result.fields else "Nothing could be placed: the scan has too little print."
        return {"fields": [*map(shown_field, result.fields)], "note": note}

    @app.post("/api/save")
    def save() -> dict:
        with saving:
            if _revision(text := read_text(file)) != _asked()["revision"]:
                raise Conflict("The file has been changed elsewhere. Reload this page to see it.")
            parse_layout(text := rewritten(text, _asked()["draft"]), file)
            newline = "\r\n" if b"\r\n" in file.read_bytes() else "\n"
            with drafted(file.resolve()) as draft:
                draft.write_text(text, encoding="utf-8", newline=newline)
        return {"revision": _revision(text)}

    def _asked() -> dict:
        asked = request.get_json()
        if asked["draft"]["keys"].get("reference") != tomllib.loads(read_text(file))["reference"]:
            raise Conflict("The file names another reference now. Start the editor again.")
        return asked

    return app


def _revision(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
