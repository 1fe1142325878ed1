"""The manual's commands and examples, run as they are written."""

import os
import re
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import duckdb
import openpyxl
import pytest
from PIL import Image
from typer.main import get_command

from tallyhand.jobs import result_status
from tallyhand.jobs.cli.app import app
from tallyhand.pipeline.layout import load_layout

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("pipeline/models/*/README.md")]
BIN = Path(sys.executable).parent


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        code for name, code in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if name == language
    ]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Where a newcomer has followed the tutorial."""
    folder = tmp_path_factory.mktemp("home")
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        command, *words = shlex.split(line)
        with subprocess.Popen([BIN / command, *words], cwd=folder, stdout=subprocess.PIPE) as run:
            if {"edit", "review"} & set(words):
                url = run.stdout.readline().split()[1].decode()
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                assert b"<title>Tallyhand" in direct.open(url).read()
                run.terminate()
            run.communicate()
        assert run.returncode == 0, line
    return folder


def test_the_tutorial_ends_in_a_row_for_each_person(home):
    assert openpyxl.load_workbook(home / "people.xlsx").active.max_row == 1 + 6 * 14
    assert len(list((home / "checked").iterdir())) == 2


def test_the_queries_and_programs_run(home, monkeypatch):
    monkeypatch.chdir(home)
    assert len(duckdb.sql(*blocks("results.md", "sql")).fetchall()) > 20
    assert "birth_year" in run_example(*blocks("results.md", "python"))
    on_images, on_archives, on_kernels = blocks("python.md", "python")
    for example in (on_images, on_kernels):  # each asserts its own results
        exec(example, {})
    run_example(on_archives)
    assert duckdb.sql("from 'people.parquet'").shape[0] == 6 * 14


def run_example(program):
    Path("example.py").write_text(program)
    return subprocess.check_output([sys.executable, "example.py"], text=True)


def test_the_scheduled_jobs_run(tmp_path):
    (tmp_path / "scans").mkdir()
    Image.new("L", (600, 800), 235).save(tmp_path / "scans" / "empty.png")
    (tmp_path / "night.toml").write_text(*blocks("nightly.md", "toml"))
    for script in (
        *blocks("nightly.md", "bash"),
        blocks("nightly.md", "cron")[0].split(maxsplit=5)[5],
        re.search("ExecStart=(.*)", blocks("nightly.md", "ini")[0])[1],
    ):
        script = script.replace("/opt/tallyhand/bin", str(BIN)).replace(
            "/srv/census", str(tmp_path)
        )
        subprocess.run(
            ["bash", "-c", script], check=True, env=os.environ | {"SLURM_CPUS_PER_TASK": "1"}
        )
    assert [run["pages_read"] for run in result_status(tmp_path / "results")["runs"]] == [1, 0, 0]


def test_the_example_layout_loads(tmp_path):
    Image.new("L", (1500, 3700), 255).save(tmp_path / "blank.png")
    (tmp_path / "trades.csv").write_text("code,trade\n12,cooper\n")
    (tmp_path / "form.toml").write_text(*blocks("layouts.md", "toml"))
    assert load_layout(tmp_path / "form.toml").tables["people"].rows == 50


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_option_and_link_exists(page):
    text = page.read_text(encoding="utf-8")
    for call in re.findall(r"^tallyhand (.*(?:\n +\[.*)*)", text, re.M):
        command = get_command(app)
        for word in call.split()[:2]:
            command = command.commands[word] if hasattr(command, "commands") else command
        known = {name for option in command.params for name in option.opts + option.secondary_opts}
        assert set(re.findall(r"--[a-z-]+", call)) <= known, call
    for file, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
