"""Schedulers and workers that somebody else started, as the `dask` command does."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from tallyhand.jobs import InputError, read_archive
from tallyhand.jobs.cluster import connection

DASK = Path(sys.executable).with_name("dask")
QUIET = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def start():
    with ExitStack() as stack:

        def process(*call, **options):
            started = subprocess.Popen([*map(str, call)], stderr=subprocess.DEVNULL, **options)
            stack.callback(started.wait)
            stack.callback(started.kill)
            return started

        yield process


@pytest.fixture
def scheduler(start, tmp_path):
    def file(*options, host="127.0.0.1"):
        path = tmp_path / "scheduler.json"
        start(
            DASK,
            "scheduler",
            "--host",
            host,
            "--port",
            0,
            "--scheduler-file",
            path,
            *QUIET,
            *options,
        )
        wait_for(lambda: path.exists() and path.read_text().endswith("}"))
        return path

    return file


def worker(file):
    return DASK, "worker", "--scheduler-file", file, "--nthreads", 1, "--no-nanny", *QUIET


@pytest.fixture
def namespaces():
    """Two networks of their own, which reach only a bridge on this machine."""
    bridge, names = f"th{os.getpid()}", [f"th{os.getpid()}{letter}" for letter in "ab"]

    def ip(words):
        return subprocess.run(["ip", *words.split()], capture_output=True).returncode == 0

    steps = [f"link add {bridge} type bridge", f"addr add 198.18.77.1/29 dev {bridge}"]
    for number, name in enumerate(names, 2):
        steps += [
            f"netns add {name}",
            f"link add {name} master {bridge} up type veth peer name eth0 netns {name}",
            f"-n {name} addr add 198.18.77.{number}/29 dev eth0",
            *(f"-n {name} link set {device} up" for device in ("eth0", "lo")),
        ]
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    try:
        if not all(map(ip, [*steps, f"link set {bridge} up"])):
            pytest.skip("needs the right to make network namespaces")
        yield names
    finally:
        for step in (*(f"netns del {name}" for name in names), f"link del {bridge}"):
            ip(step)


def test_workers_that_see_no_layout_or_model_join_and_leave(
    namespaces, scheduler, start, archive, tmp_path, out, equals_a_fresh_run
):
    own, pages = tmp_path / "client", tmp_path / "pages"
    shutil.copytree(archive, own)
    shutil.copytree(Path(__file__).parents[3] / "pipeline/models/network", own / "model")
    pages.mkdir()
    for number in range(12):
        shutil.copy(archive / "pages" / "sheet_01.jpg", pages / f"{number}.jpg")
    file, options = (
        scheduler(host="198.18.77.1"),
        {"layouts": own / "layout.toml", "model": own / "model"},
    )

    def join(name):
        blind = 'mount -t tmpfs tmpfs "$0" && test ! -e "$0/layout.toml" && exec "$@"'
        return start("ip", "netns", "exec", name, "sh", "-c", blind, own, *worker(file))

    with ThreadPoolExecutor() as pool:
        run = pool.submit(read_archive, pages, out, scheduler=str(file), **options)
        first = join(namespaces[0])
        wait_for(lambda: list(out.glob("pages/*")) or run.done())
        first.kill()
        assert not run.done()
        join(namespaces[1])
        assert run.result()["pages"]["read"] == 12
    assert equals_a_fresh_run(pages, **options)


def test_tls(scheduler, start, scans, out, tmp_path, tallyhand):
    key, cert = tmp_path / "key.pem", tmp_path / "cert.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -days 1"
    subprocess.run([*make.split(), "-keyout", key, "-out", cert], check=True, capture_output=True)
    tls = "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key
    file = scheduler("--protocol", "tls", *tls)
    start(*worker(file), "--host", "127.0.0.1", "--protocol", "tls", *tls)
    assert json.loads(file.read_text())["address"].startswith("tls://")
    without = tallyhand("read", scans, "--out", out, "--scheduler", file)
    assert without.returncode == 2 and "--tls-ca-file" in without.stderr
    done = tallyhand("read", scans, "--out", out, "--scheduler", file, *tls)
    assert done.returncode == 0 and "3 read" in done.stdout, done.stderr


def test_no_workers_and_then_one_of_another_release(scheduler, start, scans, out, tmp_path):
    file = str(scheduler())
    with pytest.raises(InputError, match="has no workers after 1 s"):
        read_archive(scans, out, scheduler=file, wait_for_workers=1)
    (other := tmp_path / "site" / "tallyhand-9.dist-info").mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: tallyhand\nVersion: 9\n")
    start(*worker(file), "--host", "127.0.0.1", env=os.environ | {"PYTHONPATH": str(other.parent)})
    with pytest.raises(InputError, match=r"version mismatch: the worker .* has tallyhand 9"):
        read_archive(scans, out, scheduler=file)
    assert not list(out.glob("pages/*"))


def test_a_scheduler_that_is_not_there(scans, out, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 1)
    with socket.socket() as deaf, pytest.raises(InputError, match="cannot reach the scheduler"):
        deaf.bind(("127.0.0.1", 0))
        read_archive(scans, out, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    with pytest.raises(InputError, match="scheduler file: No such file"):
        read_archive(scans, out, scheduler=str(tmp_path / "scheduler.json"))
