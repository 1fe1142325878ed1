"""Each takes a folder of its own, and the walltime of a worker's job in minutes."""

import os
import re
import shutil
import sys
from pathlib import Path

import fsspec
import numpy as np
import pyarrow.parquet as pq
from PIL import Image

from tallyhand.jobs import evolve_templates, read_archive, result_status
from tallyhand.jobs.demo.sheets import draw_archive
from tallyhand.jobs.results import ResultFolder, hold
from tallyhand.jobs.train.synthesis import Hand
from tests.cluster import services
from tests.cluster.services import HOST, output, wait_for

ROOT, BIN = Path(__file__).parents[2], Path(sys.executable).parent
_SECONDS_A_SLOW_PAGE = 15
# The workers of the first job read so slowly that its walltime ends before the work does.
_SLOW_AT_FIRST = f"""
import os, pathlib, time
def dask_setup(worker):
    from tallyhand.pipeline.images import Scan
    jobs = pathlib.Path(__file__).with_name("jobs")
    own, page = os.environ["SLURM_JOB_ID"], Scan.page
    with jobs.open("a") as file:
        print(own, file=file)
    if jobs.read_text().split()[0] == own:
        Scan.page = lambda *asked: time.sleep({_SECONDS_A_SLOW_PAGE}) or page(*asked)
"""


def recipe(language, number, home):
    """A block of the manual, for this folder and this installation, and due every minute."""
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/nightly.md").read_text(), re.S)
    text = blocks[number].replace("/opt/tallyhand/bin", str(BIN)).replace("/srv/census", str(home))
    return text.replace("0 22 * * *", "* * * * *")


def night(home, more="", empty_pages=0):
    """A settings file for one drawn sheet and some empty pages."""
    draw_archive(home, sheets=1)
    for number in range(empty_pages):
        Image.new("L", (300, 400), 235).save(home / "pages" / f"z{number:03}.png")
    usual = 'input = "pages"\nout = "results"\nlayout = "layout.toml"\nreader = "network"\n'
    (home / "night.toml").write_text(usual + more)
    return home / "night.toml"


def is_read(home):
    return any('"done"' in run.read_text() for run in home.glob("results/runs/*.json"))


def assert_whole(home):
    pages, readings = (pq.read_table(home / "results" / table) for table in ("pages", "readings"))
    assert sorted(pages["source"].to_pylist()) == sorted(p.name for p in home.glob("pages/*"))
    assert "failed" not in pages["status"].to_pylist() and len(readings) == 71


def slow_jobs(home, minutes, cores):
    """dask-jobqueue's options, and so many pages as outlast such a job."""
    (home / "slow.py").write_text(_SLOW_AT_FIRST.replace("__file__", repr(str(home / "slow.py"))))
    options = {
        "cores": cores,
        "walltime": f"00:{minutes:02}:00",
        "log_directory": str(home / "logs"),
        "shared_temp_directory": str(home),
        "worker_extra_args": ["--host", HOST, "--preload", str(home / "slow.py")],
    }
    return options, cores * 60 * (minutes + 1) // _SECONDS_A_SLOW_PAGE


def check_cron(home, minutes):
    night(home, "workers = 0")
    with services.cron(home, recipe("cron", 0, home)):
        wait_for(lambda: is_read(home), "cron's run")
    assert_whole(home)


def check_sbatch(home, minutes):
    """The manual's script, in a job that has memory for one worker."""
    night(home)
    (home / "night.sh").write_text(recipe("bash", 0, home).replace("2G", "150M"))
    output("sbatch", "--wait", f"--output={home}/night.log", home / "night.sh")
    assert "has room for 1 of" in (home / "night.log").read_text() or os.cpu_count() == 1
    assert_whole(home)


def check_scrontab(home, minutes):
    night(home, "workers = 0")
    (home / "scrontab").write_text(table := recipe("cron", 1, home))
    if shutil.which("scrontab"):
        output("scrontab", home / "scrontab")
        try:
            wait_for(lambda: is_read(home), "scrontab's run")
        finally:
            output("scrontab", "-r")
    else:
        print("This SLURM has no scrontab: the table's options and command go to sbatch.")
        options, entry = table.splitlines()
        output("sbatch", "--wait", *options.split()[1:], "--wrap", entry.split(maxsplit=5)[5])
    assert_whole(home)


def check_jobqueue(home, minutes):
    """A job's two workers retire before its walltime, and another job takes over."""
    options, pages = slow_jobs(home, minutes, cores=2)
    table = "".join(f"{name} = {value!r}\n" for name, value in options.items())
    more = f'jobqueue = "slurm"\n[jobqueue-options]\nmax-jobs = 1\n{table}'
    settings = night(home, f'{more}scheduler_options.host = "{HOST}"', pages)
    output(BIN / "tallyhand", "read", "--settings", settings)
    assert_whole(home)
    jobs = [*dict.fromkeys((home / "jobs").read_text().split())]
    first = (home / "logs" / f"dask-worker-{jobs[0]}.err").read_text()
    assert len(jobs) > 1 and "lifetime" in first.lower() and "TIME LIMIT" not in first, first
    wait_for(lambda: not output("squeue", "-h"), "the jobs to be cancelled")


def check_slurmcluster(home, minutes):
    """A caller's own cluster, whose only job SLURM kills: the run ends, and frees its folder."""
    from dask_jobqueue import SLURMCluster
    from distributed import Client

    options, pages = slow_jobs(home, minutes, cores=1)
    night(home, empty_pages=pages)
    scheduler = {"host": HOST, "dashboard": False, "dashboard_address": f"{HOST}:0"}
    options["worker_extra_args"] += ["--no-dashboard", "--dashboard-address", f"{HOST}:0"]
    given = {"layouts": home / "layout.toml", "reader": "network"}
    with (
        SLURMCluster(memory="2GB", scheduler_options=scheduler, **options) as cluster,
        Client(cluster) as client,
    ):
        cluster.scale(jobs=1)
        try:
            read_archive(home / "pages", home / "results", client=client, **given)
        except ConnectionError as error:
            assert "has had no workers" in str(error), error
    assert result_status(home / "results")["last_run"]["outcome"] == "failed"
    assert "TIME LIMIT" in next(home.glob("logs/*.err")).read_text()
    with hold(ResultFolder(home / "results")):
        pass
    read_archive(out=home / "results", workers=0)
    assert_whole(home)


def check_s3(home, minutes):
    """From a public bucket into folders that a console made, over two nights; then `evolve`."""
    rng = np.random.default_rng(0)
    (digits := home / "digits").mkdir()
    for number in range(30):
        ink = Hand.random(rng).write(str(number % 10), rng)
        Image.fromarray(255 - np.pad(ink, 9)).save(digits / f"{number}.png")
    (digits / "labels.csv").write_text(
        "file,label\n" + "".join(f"{n}.png,{n % 10}\n" for n in range(30))
    )
    with services.s3(home):
        store = fsspec.filesystem("s3")
        for bucket in ("public", "own"):
            store.mkdir(bucket)
        for folder in ("results/", "templates.zarr/"):
            store.call_s3("put_object", Bucket="own", Key=folder)
        store.put(f"{digits}/", "public/scans/", recursive=True)
        options = {"input_options": {"anon": True}, "reader": "network", "segments": True}
        read_archive("s3://public/scans", "s3://own/results", workers=0, **options)
        store.rm_file("public/scans/0.png")
        store.pipe_file("public/scans/1.png", (digits / "7.png").read_bytes())
        run = read_archive(out="s3://own/results", workers=1, prune=True)["last_run"]
        assert (run["pages_read"], run["files_pruned"]) == (1, 1)
        store.invalidate_cache()
        readings, segments = (
            pq.read_table(f"own/results/{table}", filesystem=store).to_pylist()
            for table in ("readings", "segments")
        )
        texts = {row["source"]: row["text"] for row in readings}
        assert len(readings) == len(texts) == 29 and texts["1.png"] == texts["7.png"]
        assert len(segments) == len("".join(texts.values()))
        for generations in (1, 2):
            evolve_templates(
                digits, "s3://own/templates.zarr", per_class=1, generations=generations, workers=0
            )
        assert '"generations": 2' in store.cat_file("own/templates.zarr/zarr.json").decode()


CHECKS = {name[6:]: check for name, check in globals().copy().items() if name.startswith("check_")}
