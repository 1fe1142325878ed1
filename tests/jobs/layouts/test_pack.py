"""A layout packed for sharing."""

import shutil

import numpy as np
import pytest
from PIL import Image

from tallyhand.jobs import InputError
from tallyhand.jobs.layouts import pack_for_sharing
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.layout import load_layout
from tallyhand.pipeline.placement import Form, place


@pytest.fixture(scope="module")
def source(archive, tmp_path_factory):
    """The drawn form's layout, with two more fields whose lists share a file name."""
    folder = shutil.copytree(archive, tmp_path_factory.mktemp("pack") / "source")
    for name, content in (("a", "code\n12\n"), ("b", "meaning\nCooper\n")):
        (folder / name).mkdir()
        (folder / name / "list.csv").write_text(content)
    text = (folder / "layout.toml").read_text().replace("format_version = 1", "")
    more = """[fields]
# kept
code = { box = [20, 20, 60, 30], codes = "a/list.csv" }
trade = { box = [90, 20, 60, 30], words = "b/list.csv" }"""
    if "format_version" not in text:
        text = "format_version = 2\n" + text
    (folder / "layout.toml").write_text(text.replace("[fields]", more))
    return folder


@pytest.fixture(scope="module")
def packed(source):
    pack_for_sharing(source / "layout.toml", [source / "pages/sheet_01.jpg"], source.parent / "out")
    return source.parent / "out"


def test_it_needs_no_scan_and_keeps_its_lists_and_comments(source, packed):
    names = {path.name for path in packed.iterdir()}
    assert names == {"layout.toml", "layout.safetensors", "list.csv", "other-list.csv"}
    assert "# kept" in (packed / "layout.toml").read_text()
    before, after = (load_layout(folder / "layout.toml") for folder in (source, packed))
    assert (after.name, after.fields) == (before.name, before.fields)
    assert after.expected == before.expected


def test_it_places_another_sheet_as_the_scan_did(source, packed):
    sheet = decode_image((source / "pages/sheet_02.jpg").read_bytes())
    before, after = (place(sheet, [Form(load_layout(f / "layout.toml"))]) for f in (source, packed))
    assert after.sure_share == 1
    for old, new in zip(before.cells, after.cells, strict=True):
        height = np.linalg.norm(old.corners[1, 0] - old.corners[0, 0])
        assert abs(old.corners - new.corners).max() < 0.15 * height, old.field


def test_no_feature_lies_where_people_write(packed):
    layout = load_layout(packed / "layout.toml")
    boxes = [field.box for field in layout.fields.values()]
    for table in layout.tables.values():
        boxes += [
            (c.x[0], table.y[0], *np.diff([c.x, table.y]).flat) for c in table.columns.values()
        ]
    points = np.vstack([a for key, a in layout.reference.arrays.items() if "points" in key])
    assert len(points) > 100
    for x, y, *size in boxes:
        assert not ((points > (x, y)) & (points < np.add((x, y), size))).all(axis=1).any()


def test_it_replaces_no_file(source):
    text = (source / "layout.toml").read_text()
    with pytest.raises(InputError, match=r"layout\.toml: exists already"):
        pack_for_sharing(source / "layout.toml", [], source)
    assert (source / "layout.toml").read_text() == text
    assert not (source / "layout.safetensors").exists()


def test_a_wrong_sheet_is_named(source, packed, tmp_path):
    Image.new("L", (600, 400), 240).save(tmp_path / "empty.png")
    for file, sheet, message in (
        (source, "empty.png", r"empty\.png: its print does not match"),
        (source, "absent.png", r"absent\.png: No such file"),
        (packed, "empty.png", "name first the sheet of"),
    ):
        with pytest.raises(InputError, match=message):
            pack_for_sharing(file / "layout.toml", [tmp_path / sheet], tmp_path / "out")
    assert not (tmp_path / "out").exists()
