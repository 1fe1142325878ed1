"""Memory, mounts and workers fail, and no page is blamed for it."""

import errno
import shutil
import time

import pytest
from distributed import Client, LocalCluster, get_worker
from distributed.core import Status

from tallyhand.jobs import read_archive, result_status
from tallyhand.jobs.archive import Item, Opener
from tallyhand.jobs.cluster import connection, roster, when_memory_runs_short
from tallyhand.jobs.read import run, shard
from tallyhand.jobs.read.agenda import Agenda
from tallyhand.jobs.read.failures import is_passing
from tallyhand.jobs.read.schedule import Schedule
from tallyhand.jobs.results import ResultFolder, merging
from tallyhand.pipeline.images import raster


@pytest.fixture
def notebook(monkeypatch):
    """Two workers in this very process, so that they share its patches."""
    monkeypatch.setattr(roster, "SECONDS_BETWEEN_HEAD_COUNTS", 0.1)
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": 0}
    with (
        LocalCluster(
            processes=False, scheduler_kwargs={"dashboard": False}, **where, **workers
        ) as pool,
        Client(pool, set_as_default=False) as client,
    ):
        yield client


def pause(client, workers):
    def set_status(dask_worker):
        dask_worker.status = Status.paused

    client.run(set_status, workers=workers)


def test_a_page_that_ran_out_of_memory_is_tried_again_and_loses_no_rows(read, out, monkeypatch):
    def greedy(image):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(raster, "_upright_gray", greedy)
        read(reader="network")
    assert result_status(out)["problems"][0]["error"] == "the machine failed: MemoryError"
    assert read() == 3
    monkeypatch.setattr(raster, "_upright_gray", greedy)
    status = read_archive(out=out, reader="skeleton", workers=0)
    assert (status["pages"]["read"], status["last_run"]["files_unreachable"]) == (3, 3)


@pytest.mark.parametrize(
    ("others_read", "lacked_memory", "is_tried_again"),
    [(1, False, False), (0, False, True), (1, True, True)],
)
def test_a_page_is_the_culprit_only_when_others_succeed(others_read, lacked_memory, is_tried_again):
    agenda = Agenda(Schedule([Item("other", 1, None), Item("deadly", 1, None)], 1))
    agenda.ended(agenda.next(1, 0, 2), shard.ShardReport("part", succeeded=others_read))
    while not (attempt := agenda.next(1, 0, 2)).items[0].verdict:
        agenda.died(attempt, 1, lacked_memory)
    assert is_passing(attempt.items[0].verdict) == is_tried_again


def test_workers_that_die_on_every_page_stop_the_run():
    agenda = Agenda(Schedule((Item(str(number), 1, None) for number in range(1000)), 16))
    with pytest.raises(ConnectionError, match="too little memory"):
        for _ in range(20):
            agenda.died(agenda.next(1, 0, 2), 1, False)


def test_a_worker_says_when_it_nears_its_limit(notebook):
    def notes_at(limit):
        get_worker().memory_manager.memory_limit, notes = limit, []
        with when_memory_runs_short(lambda: notes.append(limit)):
            time.sleep(0.5)
        return notes

    assert [notebook.submit(notes_at, limit).result() for limit in (1, 1 << 50)] == [[1], []]


@pytest.mark.parametrize("lacking", [(Opener, "open"), (ResultFolder, "stage")])
def test_a_worker_without_a_mount_costs_no_page(notebook, scans, out, monkeypatch, lacking):
    real, blind, refused = getattr(*lacking), min(notebook.nthreads()), []

    def on_one_worker_only(*arguments):
        if shard.worker_address() == blind:
            refused.append(arguments)
            raise OSError(errno.ESTALE, "Stale file handle")
        return real(*arguments)

    monkeypatch.setattr(*lacking, on_one_worker_only)
    monkeypatch.setattr(run, "FIELDS_A_SHARD", 1)
    status = read_archive(scans, out, client=notebook, reader="network")
    assert refused and status["pages"]["read"] == 3


def test_an_error_is_retried_and_ends_the_run_only_if_it_lasts(read, scans, monkeypatch):
    real, failures = shard.stage, [3]

    def shaky(*arguments):
        if (failures.append(failures.pop() - 1) or failures[0]) >= 0:
            raise OSError("503 Slow Down")
        return real(*arguments)

    monkeypatch.setattr(shard, "stage", shaky)
    assert read(reader="network") == 3
    shutil.copy(scans / "25.png", scans / "new.png")
    failures[0] = 99
    with pytest.raises(OSError, match="Slow Down"):
        read()
    assert failures == [99 - 6]


def test_paused_workers_end_the_run_with_the_cause(notebook, scans, out, monkeypatch):
    monkeypatch.setattr(roster, "_LONGEST_PAUSE", 0.5)
    pause(notebook, [*notebook.nthreads()])
    with pytest.raises(ConnectionError, match="paused every worker, as each is near its memory"):
        read_archive(scans, out, client=notebook, reader="network")


def test_a_paused_workers_shards_go_to_another(notebook, scans, out, monkeypatch):
    real, paused = shard.stage, []

    def stage(*arguments):
        if not paused:
            paused.append(worker := get_worker())
            worker.loop.add_callback(setattr, worker, "status", Status.paused)
            time.sleep(0.2)
        return real(*arguments)

    for number in range(6):
        shutil.copy(scans / "25.png", scans / f"copy{number}.png")
    monkeypatch.setattr(shard, "stage", stage)
    monkeypatch.setattr(run, "FIELDS_A_SHARD", 1)
    monkeypatch.setattr(roster, "_LONGEST_PAUSE", 2)
    assert read_archive(scans, out, client=notebook, reader="network")["pages"]["read"] == 9


def test_a_callers_cluster_whose_workers_end_frees_the_folder(
    notebook, read, scans, out, monkeypatch
):
    real = ResultFolder.publish

    def publish(self, part):
        notebook.cluster.scale(0)
        real(self, part)

    for number in range(9):
        shutil.copy(scans / "25.png", scans / f"copy{number}.png")
    with monkeypatch.context() as patch, pytest.raises(ConnectionError, match="has had no workers"):
        patch.setattr(ResultFolder, "publish", publish)
        patch.setattr(connection, "_WAIT_OF_A_CALLER", 1)
        patch.setattr(run, "FIELDS_A_SHARD", 1)
        read_archive(scans, out, client=notebook, reader="network")
    assert 0 < read() < 12


def test_a_cluster_that_finishes_nothing_is_given_up(notebook):
    silent = roster.Roster(notebook, roster.Patience(9, 9), longest_silence=0.3)
    with pytest.raises(ConnectionError, match="no worker has finished anything"):
        for _ in range(9):
            silent.refresh()
            time.sleep(0.11)


def test_a_slow_page_does_not_end_the_callers_process(notebook, scans, out, monkeypatch):
    real = raster._upright_gray
    monkeypatch.setattr(raster, "_upright_gray", lambda image: time.sleep(0.2) or real(image))
    status = read_archive(scans, out, client=notebook, reader="network", page_timeout=0.01)
    assert status["pages"]["read"] == 3


@pytest.mark.parametrize("where", ["here", "cluster"])
def test_parts_are_merged_as_the_run_goes(request, scans, out, rows, monkeypatch, where):
    for number in range(27):
        shutil.copy(scans / "25.png", scans / f"copy{number}.png")
    real, counts = ResultFolder.publish, []
    monkeypatch.setattr(
        ResultFolder, "publish", lambda f, p: real(f, p) or counts.append(len(f.parts()))
    )
    monkeypatch.setattr(run, "FIELDS_A_SHARD", 1)
    monkeypatch.setattr(merging, "PARTS_A_MERGE", 5)
    choice = {"workers": 0} if where == "here" else {"client": request.getfixturevalue("notebook")}
    read_archive(scans, out, reader="network", **choice)
    assert max(counts) < 22 and len({row["source"] for row in rows(out)}) == len(rows(out)) == 30


def test_a_run_that_ends_at_its_time_limit_merges_too(read, scans, out, monkeypatch):
    for number in range(20):
        shutil.copy(scans / "25.png", scans / f"copy{number}.png")
    cut, clock, ahead = shard._cut, time.time, []
    monkeypatch.setattr(run, "FIELDS_A_SHARD", 1)
    monkeypatch.setattr(time, "time", lambda: clock() + sum(ahead))
    monkeypatch.setattr(shard, "_cut", lambda *page: ahead.append(1000) or cut(*page))
    assert read(reader="network", time_limit=11_900) == 12
    assert len(ResultFolder(out).parts()) == 1
