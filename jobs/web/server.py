"""A page for one person on one machine, which no other site and no other user can reach."""

import logging
import secrets
import socket
from collections.abc import Callable, Iterable
from pathlib import Path
from urllib.parse import urlsplit

import cv2
from flask import Flask, Response, jsonify
from werkzeug.exceptions import Forbidden, HTTPException
from werkzeug.serving import make_server

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_QUALITY = 90  # hairlines survive it
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def new_app(page: str) -> Flask:
    """Serves `static/PAGE` at its root, and every error as JSON."""
    app = Flask(__name__, static_folder=Path(__file__).with_name("static"))
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.config["MAX_CONTENT_LENGTH"] = 10_000_000
    app.add_url_rule("/", "root", lambda: app.send_static_file(page))

    @app.after_request
    def guard(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.errorhandler(InputError)
    @app.errorhandler(DecodeError)
    @app.errorhandler(OSError)
    def explain(error: Exception) -> tuple[Response, int]:
        return jsonify(error=str(error)), 500 if isinstance(error, OSError) else 422

    return app


def jpeg(image: Gray) -> bytes:
    """Of a grey or a BGR image."""
    return cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()


def picture(data: bytes) -> Response:
    """A JPEG, which the browser may keep for a while."""
    return Response(data, mimetype="image/jpeg", headers={"Cache-Control": "private, max-age=600"})


class Server:
    """The token is the start of every path: a cookie would go to every port of the machine."""

    def __init__(self, app: Flask, port: int = 0, host: str = "127.0.0.1") -> None:
        self._app, self._prefix = app, f"/{secrets.token_urlsafe(18)}/"
        self._hosts = {*_LOOPBACK, host.lower()}
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        try:
            with socket.create_server((host, port)) as bound:
                self.http = make_server(host, port, self, threaded=True, fd=bound.fileno())
        except OSError as error:
            raise InputError(f"cannot serve on {host}, port {port}: {error.strerror}") from error
        self.url = f"http://{host}:{self.http.socket.getsockname()[1]}{self._prefix}"

    def __call__(self, environ: dict, start_response: Callable) -> Iterable[bytes]:
        host, path = environ.get("HTTP_HOST", ""), environ.get("PATH_INFO", "")
        start = path[: len(self._prefix)].encode(errors="replace")
        if not (
            secrets.compare_digest(start, self._prefix.encode())
            and environ.get("HTTP_ORIGIN", f"http://{host}") == f"http://{host}"
            and self._is_ours(host)
        ):
            refusal = Forbidden("Open the whole address that Tallyhand printed.")
            return refusal(environ, start_response)
        environ |= {"SCRIPT_NAME": self._prefix[:-1], "PATH_INFO": path[len(self._prefix) - 1 :]}
        return self._app(environ, start_response)

    def _is_ours(self, host: str) -> bool:
        """Any port, since an SSH tunnel may have another."""
        try:
            return urlsplit(f"//{host}").hostname in self._hosts
        except ValueError:
            return False
