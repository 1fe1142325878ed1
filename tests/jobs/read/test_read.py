import io
import os
import shutil
import tarfile
import zipfile

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

from tallyhand.jobs import InputError, read_archive, score_results
from tallyhand.pipeline.readers.combined import CombinedReader


def read(archive, out, **options):
    return read_archive(archive, out, workers=0, **options)


def texts(rows):
    return {(row["source"], row["page"]): row["text"] for row in rows}


def test_sheets_become_the_contracts_two_tables(archive, tmp_path, rows, client):
    pages, out = shutil.copytree(archive / "pages", tmp_path / "pages"), tmp_path / "out"
    Image.new("L", (600, 800), 235).save(pages / "empty.png")
    Image.effect_mandelbrot((600, 800), (-2, -1, 1, 1), 50).save(pages / "cover.png")
    (pages / "torn.jpg").write_bytes((pages / "sheet_01.jpg").read_bytes()[:9000])
    status = read_archive(pages, out, layouts=archive / "layout.toml", client=client)

    found = {page["source"]: page for page in rows(out, "pages")}
    assert {source: page["status"] for source, page in found.items()} == {
        **{"sheet_01.jpg": "read", "sheet_02.jpg": "read"},
        **{"empty.png": "blank", "cover.png": "no_match", "torn.jpg": "failed"},
    }
    assert "truncated" in found["torn.jpg"]["error"]
    assert found["sheet_01.jpg"]["layout"] == "Imaginary census of 1900"
    assert (found["cover.png"]["width"], found["cover.png"]["height"]) == (600, 800)
    assert [page["source"] for page in status["problems"]] == ["cover.png", "torn.jpg"]

    readings = pq.read_table(out / "readings")
    contract = "source page field row text digits value confidence status alternatives x y width"
    assert {*contract.split(), "height", "reader", "model", "run"} <= set(readings.column_names)
    assert len(readings) == sum(status["fields"].values()) == 2 * 71
    assert {row["field"] for row in readings.to_pylist() if row["row"] is None} == {"district"}
    score = score_results(out, archive / "truth.csv")
    assert score["exact_share"] > 0.85 and score["blanks_called_blank"] > 0.95
    assert score["accepted_share"] > 0.3 and score["error_among_accepted"] < 0.03


def test_files_of_several_pages_in_folders_and_bundles(scans, tmp_path, written, rows):
    first, *rest = (Image.fromarray(written(text)) for text in ("10", "20", "30"))
    (scans / "reel [2]").mkdir()
    first.save(scans / "reel [2]" / "Søren.TIF", save_all=True, append_images=rest)
    first.save(scans / "book.pdf", save_all=True, append_images=rest[:1])
    with zipfile.ZipFile(scans / "box.zip", "w") as bundle:
        bundle.write(scans / "25.png", "in/a.png")
        bundle.writestr("__MACOSX/in/._a.png", "clutter")
    with tarfile.open(scans / "box.tar.gz", "w:gz") as bundle:
        bundle.add(scans / "46.png", "./b.png")
    (scans / "380.png").rename(scans / os.fsdecode(b"caf\xe9.dat"))
    (scans / "reel [2]" / "up").symlink_to(scans)
    for name in ("Thumbs.db", "._25.png", "25.xml"):
        (scans / name).write_text("clutter")

    status = read(scans, tmp_path / "out")
    assert texts(rows(tmp_path / "out")) == {
        **{("25.png", 1): "25", ("46.png", 1): "46", ("caf\\xe9.dat", 1): "380"},
        **{("book.pdf", 1): "10", ("book.pdf", 2): "20"},
        **{("box.zip/in/a.png", 1): "25", ("box.tar.gz/b.png", 1): "46"},
        **{("reel [2]/Søren.TIF", page): f"{page}0" for page in (1, 2, 3)},
    }
    assert status["last_run"]["files_ignored"] == 4


def test_one_file_is_named_by_its_name_and_is_one_field(scans, tmp_path, rows):
    read(scans / "380.png", tmp_path / "out")
    (row,) = rows(tmp_path / "out")
    assert (row["source"], row["field"], row["row"], row["value"]) == (
        "380.png",
        "value",
        None,
        380,
    )
    assert (row["x"], row["y"], row["width"], row["height"]) == (
        *(0, 0),
        *Image.open(scans / "380.png").size,
    )


def test_a_table_of_images_is_keyed_by_id(scans, tmp_path, rows):
    table = tmp_path / "fields.parquet"
    images = [(scans / "25.png").read_bytes(), None]
    pq.write_table(pa.table({"id": [7, 8], "image": images}), table)
    assert read(table, tmp_path / "out")["pages"]["failed"] == 1
    assert texts(rows(tmp_path / "out")) == {("7", 1): "25"}
    pq.write_table(pa.table({"id": [7, 7], "image": images}), table)
    with pytest.raises(InputError, match="id of its own"):
        read(table, tmp_path / "out")


def test_archive_and_results_may_be_at_urls(scans, tmp_path):
    memory, root = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    memory.pipe_file(f"{root}/in/a/25.png", (scans / "25.png").read_bytes())
    for pages_read in (1, 0):
        assert read(f"{root}/in", f"{root}/out")["last_run"]["pages_read"] == pages_read
    (part,) = memory.ls(f"{root}/out/readings", detail=False)
    assert pq.read_table(io.BytesIO(memory.cat_file(part)))["source"].to_pylist() == ["a/25.png"]


def test_every_bad_input_has_a_failed_row_and_the_tables_still_open(tmp_path, rows):
    (folder := tmp_path / "in").mkdir()
    (folder / "empty.jpg").touch()
    (folder / "box.zip").write_text("no bundle")
    (folder / "link.png").symlink_to("nowhere")
    os.mkfifo(folder / "pipe.png")
    read(folder, tmp_path / "out")
    pages = rows(tmp_path / "out", "pages")
    assert [(page["status"], bool(page["error"])) for page in pages] == [("failed", True)] * 4
    assert rows(tmp_path / "out") == []


def test_a_field_that_breaks_the_reader_fails_alone(scans, tmp_path, monkeypatch):
    real, widest = CombinedReader.read, Image.open(scans / "380.png").width

    def brittle(self, fields):
        if any(field.shape[1] == widest for field in fields):
            raise ZeroDivisionError("odd field")
        return real(self, fields)

    monkeypatch.setattr(CombinedReader, "read", brittle)
    status = read(scans, tmp_path / "out")
    assert status["pages"]["read"] == 2
    assert [(p["source"], p["error"]) for p in status["problems"]] == [
        ("380.png", "ZeroDivisionError: odd field")
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reader": "oracle"}, "no reader 'oracle'"),
        ({"max_error": 5}, "max-error"),
        ({"model": "nowhere"}, "nowhere: not a network model"),
        ({"layouts": "none.toml"}, "none.toml: No such file"),
        ({"device": "tpu"}, "no device 'tpu'"),
        ({"device": "cuda:99"}, "--device cuda:99: .* use --device cpu"),
        ({"time_limit": -1}, "time-limit"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "not several"),
    ],
)
def test_a_wrong_call_is_refused_before_anything_is_written(scans, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(scans, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_reference_without_print_is_refused(scans, tmp_path):
    Image.new("L", (300, 300), 255).save(tmp_path / "white.png")
    layout = tmp_path / "form.toml"
    layout.write_text('reference = "white.png"\nfields.a.box = [10, 10, 50, 30]')
    with pytest.raises(InputError, match=r"form\.toml: reference: it has too little print"):
        read(scans, tmp_path / "out", layouts=layout)
