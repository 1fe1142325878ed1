import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from PIL import Image

from tallyhand.jobs import read_archive, result_status, score_results
from tallyhand.jobs.archive import Archive
from tallyhand.jobs.read import run as run_module
from tallyhand.jobs.results import ResultFolder


def test_every_way_to_run_gives_the_same_rows(archive, tmp_path, client, rows, tallyhand):
    layout = archive / "layout.toml"
    read_archive(archive / "pages", tmp_path / "here", layouts=layout, workers=0)
    for name, choice in {"workers": 2, "scheduler": client.scheduler.address}.items():
        out = tmp_path / name
        done = tallyhand(
            "read", archive / "pages", "--layout", layout, "--out", out, f"--{name}", choice
        )
        assert done.returncode == 0, done.stderr
        assert "2 of 2 pages" in done.stderr and "a second" in done.stderr
        assert "2 read" in done.stdout and f"{out}/readings" in done.stdout
        for table in ("readings", "pages"):
            assert rows(out, table) == rows(tmp_path / "here", table)


def test_the_listing_stays_just_ahead_of_the_work(scans, tmp_path, client, monkeypatch):
    for number in range(40):
        shutil.copy(scans / "25.png", scans / f"copy{number}.png")
    listed, ahead = set(), []
    walk, publish = Archive._file, ResultFolder.publish

    def listing(self, path, *rest):
        listed.add(path)
        return walk(self, path, *rest)

    def publishing(self, part):
        ahead.append(len(listed) - len(ahead))
        publish(self, part)

    monkeypatch.setattr(run_module, "FIELDS_A_SHARD", 1)
    monkeypatch.setattr(Archive, "_file", listing)
    monkeypatch.setattr(ResultFolder, "publish", publishing)
    assert read_archive(scans, tmp_path / "out", client=client)["pages"]["read"] == 43
    assert max(ahead) <= 6  # for each of two workers, two shards and one to schedule
    assert client.status == "running"


def test_a_long_file_spreads_over_shards(tmp_path, written, client, rows):
    first, *rest = (Image.fromarray(written(str(page % 10))) for page in range(1, 151))
    first.save(tmp_path / "reel.tif", save_all=True, append_images=rest)
    read_archive(tmp_path / "reel.tif", tmp_path / "out", client=client)
    found = [(row["page"], row["text"]) for row in rows(tmp_path / "out")]
    assert found == [(page, str(page % 10)) for page in range(1, 151)]
    assert len(ResultFolder(tmp_path / "out").parts()) > 2


def test_a_page_that_kills_its_workers_fails_alone(scans, tmp_path):
    class Poison(WorkerPlugin):
        def setup(self, worker):
            from tallyhand.jobs.archive import Opener

            real = Opener.open
            Opener.open = lambda self, item: (
                os._exit(1) if item.source == "380.png" else real(self, item)
            )

    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", scheduler_kwargs={"allowed_failures": 0}, **options) as pool,
        Client(pool, set_as_default=False) as client,
    ):
        client.register_plugin(Poison())
        status = read_archive(scans, tmp_path / "out", client=client)
    assert status["pages"]["read"] == 2
    assert [(p["source"], "died" in p["error"]) for p in status["problems"]] == [("380.png", True)]


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 1)])
def test_a_stopped_run_goes_on_where_it_was(scans, tmp_path, client, rows, stop, code):
    for number in range(900):
        (scans / f"copy{number}.png").hardlink_to(scans / "25.png")
    out, command = tmp_path / "out", Path(sys.executable).with_name("tallyhand")
    address = client.scheduler.address
    with subprocess.Popen([command, "read", scans, "--out", out, "--scheduler", address]) as run:
        while not list(out.glob("pages/*.parquet")):
            assert run.poll() is None
            time.sleep(0.005)
        run.send_signal(stop)
    assert run.returncode == code
    done = result_status(out)["pages"]["read"]
    assert 0 < done < 903
    assert read_archive(scans, out, client=client)["last_run"]["pages_read"] == 903 - done
    assert len(rows(out)) == len({row["source"] for row in rows(out)}) == 903


@pytest.mark.parametrize("reader", ["skeleton", "window", "multi-module"])
def test_the_readers_that_cut_give_one_result_on_a_cluster_and_off_it(
    reader, client, scans, written, tmp_path, rows
):
    Image.fromarray(written("7")).save(scans / "7.png")
    read_archive(scans, tmp_path / "cluster", reader=reader, client=client)
    read_archive(scans, tmp_path / "alone", reader=reader, workers=0)
    found = rows(tmp_path / "cluster")
    assert found == rows(tmp_path / "alone")
    numbers = ["", "", "", "7"] if reader == "multi-module" else ["25", "380", "46", "7"]
    assert [(row["reader"], row["text"]) for row in found] == [(reader, text) for text in numbers]


def test_the_skeleton_reader_reads_a_form(archive, client, tmp_path):
    layouts = [archive / "layout.toml"]
    read_archive(
        archive / "pages", tmp_path / "out", layouts=layouts, reader="skeleton", client=client
    )
    assert score_results(tmp_path / "out", archive / "truth.csv")["exact_share"] > 0.75
