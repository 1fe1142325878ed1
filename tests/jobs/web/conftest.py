import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tallyhand.jobs.review import review_app
from tallyhand.jobs.web import Server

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
