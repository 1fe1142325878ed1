import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pytest
from distributed import Client, LocalCluster
from hypothesis import settings
from PIL import Image

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.demo.sheets import draw_archive
from tallyhand.jobs.results import ResultFolder
from tallyhand.jobs.review.queue import ReviewQueue
from tallyhand.jobs.train.synthesis import Hand
from tallyhand.jobs.train.synthesis.glyphs import GLYPHS

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    """The quick tests come last, so that both cores are busy to the end."""
    items.sort(
        key=lambda item: ("pipeline" in item.path.parts) + 2 * ("kernels" in item.path.parts)
    )


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def client():
    """A real cluster of two worker processes."""
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """Two drawn sheets in `pages/`, with `layout.toml` and `truth.csv`. Do not change it."""
    folder = tmp_path_factory.mktemp("archive")
    draw_archive(folder, sheets=2)
    return folder


@pytest.fixture(scope="session")
def written():
    """Writes a text on white, in a plain hand."""
    hand = Hand(dict.fromkeys(GLYPHS, 0), 0.1, 1.0, 2.0, 1.2, 0.0, 0.1, 0.0)

    def write(text, seed=0):
        if not text:
            return np.full((50, 80), 255, np.uint8)
        return 255 - np.pad(hand.write(text, np.random.default_rng(seed)), 10)

    return write


@pytest.fixture
def scans(tmp_path, written):
    """A folder of three fields, each named for the number on it."""
    folder = tmp_path / "scans"
    folder.mkdir()
    for text in ("25", "380", "46"):
        Image.fromarray(written(text)).save(folder / f"{text}.png")
    return folder


@pytest.fixture(scope="session")
def rows():
    """A result table as DuckDB sees it, in key order, without what differs from run to run."""

    def read(folder, table="readings"):
        varying = "run" if table == "readings" else "run, seconds, source_stamp"
        query = f"select * exclude ({varying}) from read_parquet(?) order by all"
        found = duckdb.execute(query, [f"{folder}/{table}/*.parquet"])
        names = [column[0] for column in found.description]
        return [dict(zip(names, row, strict=True)) for row in found.fetchall()]

    return read


@pytest.fixture(scope="session")
def tallyhand():
    """Runs the installed command."""

    def run(*arguments, **options):
        command = [Path(sys.executable).with_name("tallyhand"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)

    return run


@pytest.fixture
def correct():
    """Corrects the first field that has the given keys, as the review page does."""

    def change(folder, status, text="", **where):
        queue = ReviewQueue(ResultFolder(folder))
        fields = queue.fields_on(range(len(queue.catalogue.ledger.pages)))
        field = next(f for f in fields if where.items() <= f.items())
        asked = {"field": field, "status": status, "text": text, "insist": True}
        (outcome,) = queue.correct_all([asked])["outcomes"]
        if "error" in outcome:
            raise InputError(outcome["error"])
        return outcome["field"]

    return change


@pytest.fixture(scope="session")
def sheets_read(archive, tmp_path_factory):
    """The archive's result folder. Do not change it."""
    out = tmp_path_factory.mktemp("sheets") / "out"
    read_archive(
        archive / "pages", out, layouts=archive / "layout.toml", max_error=0.001, workers=0
    )
    return out
