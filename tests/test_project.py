"""The project as a whole: its layers, its dependencies and its wheel."""

import importlib
import inspect
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[1]
LAYERS = ("kernels", "pipeline", "jobs")
CONDA_NAMES = {
    "build": "python-build",
    "dask": "dask-core",
    "duckdb": "python-duckdb",
    "matplotlib": "matplotlib-base",
    "opencv-python-headless": "py-opencv",
    "moto[server]": "moto",
    "torch": "pytorch-cpu",
}


@pytest.mark.parametrize("layer", LAYERS)
def test_every_public_name_is_in_the_manual(layer):
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    package = importlib.import_module(f"tallyhand.{layer}")
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}" in manual


@pytest.mark.parametrize("layer", LAYERS)
def test_every_front_door_opens(layer):
    for door in (ROOT / layer).rglob("__init__.py"):
        package = importlib.import_module(
            ".".join(("tallyhand", *door.parent.relative_to(ROOT).parts))
        )
        assert package.__doc__ and package.__all__
        # A file of the same name would hide what the door offers.
        assert [n for n in package.__all__ if inspect.ismodule(getattr(package, n))] == []


def test_the_conda_environment_is_in_step():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = {"pip", f"python{project['requires-python']}"}
    for requirement in project["dependencies"] + project["optional-dependencies"]["dev"]:
        name, least = requirement.split(">=")
        wanted.add(f"{CONDA_NAMES.get(name, name)}>={least}")
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["channels"] == ["conda-forge"]
    *from_conda, from_pip = environment["dependencies"]
    assert {*from_conda, *from_pip["pip"]} == wanted


def test_the_wheel_holds_everything_and_reads_outside_the_checkout(tmp_path, scans, rows):
    source, site = tmp_path / "source", tmp_path / "site"
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {f"tallyhand/{p.relative_to(source)}" for p in source.rglob("*") if p.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("tallyhand/")} == expected
        wheel.extractall(site)

    # Without `site`, Python finds the libraries but not the editable install's hook.
    libraries = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    main = "from tallyhand.jobs import cli; print(cli.__file__); cli.main()"
    call = [sys.executable, "-S", "-c", main, "read", scans, "--out", "out", "--workers", "0"]
    environment = os.environ | {"PYTHONPATH": libraries}
    printed = subprocess.check_output(call, cwd=tmp_path, env=environment, text=True)
    assert printed.startswith(str(site))
    assert [row["text"] for row in rows(tmp_path / "out")] == ["25", "380", "46"]
