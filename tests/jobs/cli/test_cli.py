import json
import subprocess
import sys
from importlib.metadata import version

import pytest
from PIL import Image
from typer.testing import CliRunner

from tallyhand.jobs import read_archive
from tallyhand.jobs.cli.app import app


def test_the_demo_draws_reads_scores_and_pictures(tallyhand, tmp_path):
    done = tallyhand("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "synthetic" in done.stdout and "exactly right" in done.stdout
    assert Image.open(tmp_path / "demo" / "overlay.png").mode == "RGB"
    status = json.loads(tallyhand("status", "demo", "--json", cwd=tmp_path).stdout)
    assert status["pages"] == {"read": 6, "blank": 0, "no_match": 0, "failed": 0}
    scored = tallyhand("score", "demo", "demo/synthetic/truth.csv", "--json", cwd=tmp_path)
    assert json.loads(scored.stdout)["exact_share"] > 0.85


def test_the_demo_keeps_out_of_real_results(tallyhand, scans, tmp_path):
    read_archive(scans, tmp_path / "out", workers=0)
    done = tallyhand("demo", "--out", tmp_path / "out")
    assert done.returncode == 2 and "real archive" in done.stderr


def test_a_failed_page_is_status_3_and_its_name_stays_text(tallyhand, scans, tmp_path):
    (scans / "[red]\x1b[2J.png").write_text("no picture")
    done = tallyhand("read", scans, "--out", tmp_path / "out", "--workers", 0)
    assert done.returncode == 3
    assert "failed: [red]\\x1b[2J.png, page 1: not a picture" in done.stdout


def test_a_wrong_call_is_status_2_with_one_line(tallyhand, tmp_path):
    for call in (["read", "nowhere", "--out", "out"], ["status", "nowhere"]):
        done = tallyhand(*call, cwd=tmp_path)
        assert done.returncode == 2
        assert done.stderr.startswith("tallyhand: nowhere: ") and done.stderr.count("\n") == 1


def test_help_and_status_import_neither_torch_nor_dask():
    code = (
        "import sys, tallyhand.jobs.cli.app, tallyhand.jobs.results.status;"
        "print(*{'torch', 'distributed', 'numba'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""


@pytest.mark.parametrize("command", ["", "read", "layout check"])
def test_the_help_shows_flags_without_a_value(command):
    shown = CliRunner().invoke(app, [*command.split(), "--help"]).stdout
    assert "--help" in shown and "bool" not in shown


def test_the_version_is_the_installed_one():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"tallyhand {version('tallyhand')}\n"
