import shutil

import pytest
from PIL import Image

from tallyhand.jobs import read_archive


@pytest.fixture
def labelled(tmp_path, written):
    def make(name, texts):
        (folder := tmp_path / name).mkdir()
        for number, text in enumerate(texts):
            Image.fromarray(written(text, number)).save(folder / f"{number}.png")
        lines = [f"{number}.png;{text}" for number, text in enumerate(texts)]
        (folder / "labels.csv").write_text("\n".join(["File;Label", *lines]))
        return folder

    return [make("fields", ["", "X", *map(str, range(90, 130))]), make("digits", "0123456789" * 3)]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def read(scans, out):
    def pages_read(archive=scans, **options):
        return read_archive(archive, out, workers=0, **options)["last_run"]["pages_read"]

    return pages_read


@pytest.fixture
def equals_a_fresh_run(scans, out, tmp_path, rows):
    def compare(archive=scans, **options):
        shutil.rmtree(tmp_path / "fresh", ignore_errors=True)
        read_archive(archive, tmp_path / "fresh", workers=0, **options)
        return all(rows(out, t) == rows(tmp_path / "fresh", t) for t in ("readings", "pages"))

    return compare


@pytest.fixture
def results(sheets_read, tmp_path):
    """The two drawn sheets, read so strictly that many fields are left to review."""
    return shutil.copytree(sheets_read, tmp_path / "results")
