import time
from unittest.mock import Mock

import distributed.system
import pytest

from tallyhand.jobs import InputError
from tallyhand.jobs.cluster import JobQueue, is_exhaustion, machine, worker
from tallyhand.jobs.cluster.jobqueue import _Jobs, _walltime_seconds

GB = 10**9


@pytest.fixture
def laptop(monkeypatch, tmp_path):
    """16 threads and 64 GB, in a control group two deep."""
    monkeypatch.setattr("dask.system.CPU_COUNT", 16)
    monkeypatch.setattr(distributed.system, "memory_limit", lambda: 64 * GB)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    for name in ("CPUS_PER_TASK", "CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    (tmp_path / "own").write_text("4:memory:/job/step\n0::/job/step\n")
    for group in ("job/step", "memory/job/step"):
        (tmp_path / group).mkdir(parents=True)
    (tmp_path / "job/step/memory.max").write_text("max\n")
    return tmp_path


@pytest.mark.parametrize("file", ["job/memory.max", "memory/job/memory.limit_in_bytes"])
@pytest.mark.parametrize(("limit", "workers"), [(99, 16), (8, 5), (1, 1)])
def test_workers_are_counted_by_memory_too(laptop, file, limit, workers):
    (laptop / file).write_text(f"{limit * GB}\n")
    assert machine.local_workers(None) == (workers, min(limit, 64) * GB // workers)


@pytest.mark.parametrize(
    ("given", "workers"),
    [
        ({"CPUS_PER_TASK": 4}, 4),
        ({"CPUS_ON_NODE": 8, "MEM_PER_CPU": 512}, 2),
        ({"CPUS_ON_NODE": 8, "MEM_PER_NODE": 6000}, 3),
    ],
)
def test_a_slurm_jobs_limits_count(laptop, monkeypatch, given, workers):
    for name, value in given.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert machine.local_workers(None)[0] == workers and machine.local_workers(7)[0] == 7


def test_each_gpu_gets_one_worker(laptop, monkeypatch):
    for module in (machine, worker):
        monkeypatch.setattr(module, "gpu_count", lambda: 2)
    assert [machine.local_workers(None, device)[0] for device in ("cuda", "cuda:1")] == [2, 1]
    for name, device in {0: "cuda:0", 1: "cuda:1", "SLURMCluster-0-3": "cuda:1"}.items():
        monkeypatch.setattr(worker, "_own_worker", lambda name=name: type("W", (), {"name": name}))
        assert (worker.own_device("cuda"), worker.own_device("cpu")) == (device, "cpu")


def test_only_a_want_of_memory_is_the_machines():
    assert is_exhaustion(MemoryError()) and is_exhaustion(RuntimeError("CUDA out of memory."))
    assert not is_exhaustion(ValueError("image file is truncated"))


@pytest.mark.parametrize(
    ("kind", "text", "seconds"),
    [
        *(("slurm", "90", 5400), ("slurm", "10:30", 630), ("slurm", "1-12", 129_600)),
        *(("lsf", "10:30", 37_800), ("pbs", "90", 90), ("sge", "06:00:00", 21_600)),
    ],
)
def test_a_walltime_is_read_as_its_system_reads_it(kind, text, seconds):
    assert _walltime_seconds(text, kind) == seconds


@pytest.mark.parametrize("kind", ["slurm", "pbs", "sge", "lsf"])
def test_a_jobs_workers_have_one_thread_and_retire_before_its_end(kind):
    batch = JobQueue(kind, {"cores": 4, "max-jobs": 3, "queue": "night"})
    options = batch.cluster_options()
    for name in ("security", "shared_temp_directory", "scheduler_options"):
        del options[name]
    own = {"use_stdin": False} if kind == "lsf" else {}
    script = batch._make.job_cls("tcp://127.0.0.1:1", "w", **options, **own).job_script()
    assert batch.threads == 12 and "night" in script
    assert all(s in script for s in ("--nthreads 1", "--nworkers 4", "--lifetime 3240s"))


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("condor", {}, "choose slurm"),
        ("pbs", {"cores": 0}, "cores"),
        ("lsf", {"walltime": "6h"}, "6h"),
    ],
)
def test_a_wrong_jobqueue_is_refused(kind, options, cause):
    with pytest.raises(InputError, match=cause):
        JobQueue(kind, options)


def test_a_job_that_has_ended_is_replaced_once():
    cluster = Mock(worker_spec={"c-0": {}}, **{"new_worker_spec.return_value": {"c-0": {}}})
    cluster.sync = lambda _, ended: [cluster.worker_spec.pop(job) for job in ended]
    jobs = _Jobs(cluster, client := Mock(), most=1, cores=2)
    for seconds, workers in ((0, {"c-0-1": True}), (9, {}), (99, {}), (101, {}), (999, {})):
        client.run_on_scheduler.return_value = 4, workers
        jobs._adapt(time.monotonic() + seconds)
        assert cluster.new_worker_spec.call_count == (seconds >= 99)
