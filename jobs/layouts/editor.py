"""The routes of `tallyhand layout edit`. They serve its own page, and are no public interface."""

import hashlib
import threading
from dataclasses import asdict
from pathlib import Path

import tomlkit
from flask import Flask, Response, request
from werkzeug.exceptions import Conflict

from tallyhand.jobs.web import jpeg, new_app, picture
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import drafted, escaped_paths, parse_toml, read_text
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import (
    Print,
    find_layout,
    load_layout,
    parse_layout,
    vocabulary_names,
)
from tallyhand.pipeline.placement import resized, survey

from .document import content_of, draft_of, rewritten
from .preview import Previews

_LONGEST_SIDE = 5000


def editor_app(file: Path) -> Flask:
    """The editor of one layout file."""
    if find_layout(file) != file:
        raise InputError(f"{file}: is ready-made; copy it with `layout new {file} --out FILE`")
    reference = load_layout(file).reference
    scan = reference.drawn() if isinstance(reference, Print) else decode_image(reference)
    app, saving = new_app("layout.html"), threading.Lock()
    previews, found = Previews(scan), survey(scan)

    @app.get("/api/layout")
    def opened() -> dict:
        parse_layout(text := read_text(file), file)
        return {
            "file": file.name,
            "revision": _revision(text),
            "draft": draft_of(parse_toml(text, file)),
            "size": scan.shape[::-1],
            "found": asdict(found),
            "vocabularies": vocabulary_names(),
        }

    @app.get("/picture")
    def image() -> Response:
        return picture(jpeg(resized(scan, min(1, _LONGEST_SIDE / max(scan.shape)))))

    @app.post("/api/preview")
    def preview() -> dict:
        layout = parse_layout(tomlkit.dumps(content_of(_asked()["draft"])), file)
        if isinstance(reference, Print):
            return {"fields": [], "note": "A ready layout has no scan to read: use layout check."}
        fields = previews.read(layout)
        note = None if fields else "Nothing could be placed: the scan has too little print."
        return {"fields": fields, "note": note}

    @app.post("/api/save")
    def save() -> dict:
        with saving:
            if _revision(text := read_text(file)) != _asked()["revision"]:
                raise Conflict("The file has been changed elsewhere. Reload this page to see it.")
            parse_layout(text := rewritten(escaped_paths(text), _asked()["draft"]), file)
            newline = "\r\n" if b"\r\n" in file.read_bytes() else "\n"
            with drafted(file.resolve()) as draft:
                draft.write_text(text, encoding="utf-8", newline=newline)
        return {"revision": _revision(text)}

    def _asked() -> dict:
        asked = request.get_json()
        named = parse_toml(read_text(file), file)["reference"]
        if asked["draft"]["keys"].get("reference") != named:
            raise Conflict("The file names another reference now. Start the editor again.")
        return asked

    return app


def _revision(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
