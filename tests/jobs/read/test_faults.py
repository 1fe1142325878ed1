"""Real processes die, hang and fill their disk."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from PIL import Image

from tallyhand.jobs import read_archive
from tallyhand.jobs.archive import Item
from tallyhand.jobs.read.shard import Job, read_shard
from tallyhand.jobs.results import ResultFolder
from tallyhand.pipeline.page import load_recipe


def test_kills_at_random_moments_change_no_row():
    call = [sys.executable, "-m", "benchmarks.faults", "--trials", "4"]
    done = subprocess.run(call, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "| scheduler | 1 |" in done.stdout


@pytest.mark.parametrize("fault", ["crash", "hang", "greed"])
def test_a_deadly_first_page_fails_alone(tmp_path, out, written, rows, fault):
    class Poison(WorkerPlugin):
        def setup(self, worker):
            from tallyhand.pipeline.images import Scan

            real = Scan.page

            def page(self, number):
                if number == 1 and fault == "greed":
                    bytearray(1 << 60)
                if number == 1:
                    os._exit(1) if fault == "crash" else time.sleep(3600)
                return real(self, number)

            Scan.page = page

    first, *rest = (Image.fromarray(written(text)) for text in ("10", "20", "30"))
    first.save(reel := tmp_path / "reel.tif", save_all=True, append_images=rest)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", scheduler_kwargs={"allowed_failures": 0}, **options) as pool,
        Client(pool, set_as_default=False) as client,
    ):
        client.register_plugin(Poison())
        status = read_archive(reel, out, client=client, reader="network", page_timeout=5)
    assert [(row["page"], row["text"]) for row in rows(out)] == [(2, "20"), (3, "30")]
    (failed,) = status["problems"]
    assert (
        failed["page"] == 1 and ("MemoryError" if fault == "greed" else "died") in failed["error"]
    )


def test_a_full_disk_stops_the_run_and_spoils_nothing(scans, out, tallyhand, equals_a_fresh_run):
    out.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", out]).returncode:
        pytest.skip("needs the right to mount a small disk")
    try:
        read_archive(scans, out, workers=0)
        shutil.copy(scans / "46.png", scans / "25.png")
        (out / ".ballast").write_bytes(bytes(shutil.disk_usage(out).free - 12_000))
        done = tallyhand("read", scans, "--out", out, "--workers", 0)
        assert done.returncode == 1 and "No space left" in done.stderr, done.stderr
        assert "Traceback" not in done.stderr
        (out / ".ballast").unlink()
        read_archive(scans, out, workers=0)
        assert equals_a_fresh_run()
    finally:
        subprocess.run(["umount", "--lazy", out], check=True)


def test_a_dead_runs_straggler_changes_nothing(read, scans, out, client, equals_a_fresh_run):
    read()
    folder = ResultFolder(out)
    job = Job(load_recipe(None, None, [], 0.01), folder.system, folder, "000009-dead")
    wrong = Item("25.png", 1, None, str(scans / "46.png"))
    assert client.submit(read_shard, job, [wrong], "part-000009-dead-0").result().pages == 1
    assert equals_a_fresh_run()
    assert read() == 0
    assert equals_a_fresh_run() and not list(out.glob("_staging/*"))
