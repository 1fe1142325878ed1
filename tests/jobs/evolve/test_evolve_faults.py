"""The command, stopped in mid-run by real signals."""

import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers import load_model

MAIN = "from tallyhand.jobs.cli.app import main; main()"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "store.zarr"


@pytest.fixture
def start(table, settings, out):
    started = []

    def launch(*more):
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
        command = [sys.executable, "-c", MAIN, "evolve", table, "--out", out, *flags, *more]
        started.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield launch
    for process in started:
        if process.poll() is None:
            for child in psutil.Process(process.pid).children():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()
        process.wait()
        process.stderr.close()


def wait_for(path, process):
    deadline = time.monotonic() + 120
    while not path.exists():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_killed_worker_does_not_stop_the_run(start, out, unbroken, assert_same_store):
    process = start("--workers=2")
    wait_for(out / "fitness/c/0/2", process)
    children = psutil.Process(process.pid).children()
    next(child for child in children if "spawn_main" in " ".join(child.cmdline())).kill()
    assert not (out / "fitness/c/9/12").exists()
    log = process.communicate(timeout=120)[1]
    assert process.returncode == 0, log
    assert_same_store(out, unbroken)


def test_the_same_command_goes_on_after_kills_and_ctrl_c(
    start, out, client, unbroken, assert_same_store
):
    # A temporary file is all that a kill during the very first write leaves.
    out.mkdir()
    (out / "zarr.0123.partial").write_text("{")
    cluster = f"--scheduler={client.scheduler.address}"
    stops = [
        ("work/digits_done/c/1/0", signal.SIGKILL, -signal.SIGKILL),
        ("fitness/c/0/2", signal.SIGKILL, -signal.SIGKILL),
        ("fitness/c/0/6", signal.SIGINT, 1),
    ]
    for written, stop, status in stops:
        process = start(cluster)
        wait_for(out / written, process)
        process.send_signal(stop)
        log = process.communicate(timeout=60)[1]
        assert process.returncode == status and "Traceback" not in log, log
        with pytest.raises(InputError, match="unfinished"):
            load_model("templates", out)
    checkpoint = (out / "history/c/0/6/0/0").stat().st_mtime_ns
    process = start(cluster)
    assert "going on from" in process.communicate(timeout=120)[1]
    assert process.returncode == 0
    assert (out / "history/c/0/6/0/0").stat().st_mtime_ns == checkpoint
    assert_same_store(out, unbroken)


def test_a_wrong_call_exits_with_2(start, out):
    process = start("--per-class=500")
    assert "fewer than the 500 templates" in process.communicate(timeout=60)[1]
    assert process.returncode == 2 and not out.exists()
