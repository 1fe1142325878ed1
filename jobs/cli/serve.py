"""Serving a page until Ctrl-C."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from flask import Flask


def serve(app: Flask, port: int, host: str, browser: bool) -> None:
    """Print the page's address, and open it where a person is at the terminal."""
    import threading
    import webbrowser

    from tallyhand.jobs.web import Server

    server = Server(app, port, host)
    typer.echo(f"Open {server.url}\nCtrl-C here ends it.")
    if browser and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
    server.http.serve_forever()
