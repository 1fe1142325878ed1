"""A second run: what it skips, what it replaces, and what it refuses."""

import json
import os
import shutil

import pytest
from PIL import Image

from tallyhand.jobs import InputError, read_archive, result_status
from tallyhand.jobs.results import ResultFolder, hold
from tallyhand.jobs.results.parts import read_part


def save_pages(path, images):
    first, *rest = map(Image.fromarray, images)
    first.save(path, save_all=True, append_images=rest)


def test_only_new_and_changed_files_are_read(read, scans, written, equals_a_fresh_run):
    assert (read(), read()) == (3, 0)
    Image.fromarray(written("9")).save(scans / "25.png")
    Image.fromarray(written("8")).save(scans / "new.png")
    assert read() == 2
    assert equals_a_fresh_run()


def test_a_file_that_lost_pages_loses_their_rows(read, scans, written, equals_a_fresh_run):
    save_pages(scans / "reel.tif", map(written, "123"))
    read()
    save_pages(scans / "reel.tif", map(written, "45"))
    assert read() == 2
    assert equals_a_fresh_run()


def test_nothing_new_needs_no_cluster(read, scans, out):
    read()
    assert read_archive(scans, out, scheduler="not an address")["last_run"]["pages_skipped"] == 3


def test_a_touched_or_moved_archive_is_not_read_again(read, scans, tmp_path, out, rows):
    read()
    before = rows(out)
    os.utime(scans / "25.png", (5, 5))
    assert read(scans.rename(tmp_path / "moved")) == 0
    assert rows(out) == before
    part = read_part(ResultFolder(out), "pages", ResultFolder(out).parts()[-1])
    assert "5.0" in part["source_stamp"].to_pylist()


def test_a_vanished_file_keeps_its_rows(read, scans, out, rows):
    read()
    (scans / "25.png").unlink()
    assert read() == 0
    shutil.rmtree(scans)
    scans.mkdir()
    with pytest.raises(InputError, match="holds no scans"):
        read()
    assert len(rows(out)) == 3


def test_a_link_to_a_disk_that_is_away_keeps_its_rows(read, scans, tmp_path, out, rows):
    disk = (scans / "25.png").rename(tmp_path / "disk.png")
    (scans / "25.png").symlink_to(disk)
    read()
    before = rows(out)
    disk.unlink()
    assert read() == 0
    assert rows(out) == before


def test_other_settings_replace_the_rows(read, out, rows):
    read(reader="network")
    assert read(reader="combined", max_error=0.9) == 3
    assert [row["status"] for row in rows(out)] == ["accepted"] * 3
    assert read(max_error=0) == 0
    assert [row["status"] for row in rows(out)] == ["review"] * 3


def test_failed_pages_are_tried_again_on_request(read, scans, equals_a_fresh_run):
    (scans / "bad.png").write_text("no picture")
    assert (read(), read(), read(retry_failed=True)) == (4, 0, 1)
    assert equals_a_fresh_run()


def test_a_bundle_that_opens_at_last_loses_its_failed_row(read, scans, equals_a_fresh_run):
    (scans / "box.zip").write_text("still being copied")
    read()
    shutil.make_archive(scans / "box", "zip", scans, "25.png")
    assert read() == 1
    assert equals_a_fresh_run()


@pytest.mark.parametrize("step", range(6))
def test_a_stop_at_any_step_of_publishing_loses_and_doubles_nothing(
    read, scans, out, written, equals_a_fresh_run, monkeypatch, step
):
    read()
    Image.fromarray(written("9")).save(scans / "25.png")
    system, steps = type(ResultFolder(out).system), iter(range(99))

    def stopping(real):
        def call(*arguments):
            real(*arguments)
            if next(steps) == step:
                raise KeyboardInterrupt

        return call

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(system, "mv", stopping(system.mv))
        patch.setattr(system, "rm_file", stopping(system.rm_file))
        read()
    assert sum(result_status(out)["fields"].values()) == 3
    read()
    assert equals_a_fresh_run()


def test_results_within_the_archive_are_not_scans(scans):
    read_archive(scans, scans / "out", workers=0)
    Image.new("L", (9, 9)).save(scans / "out" / "overlay.png")
    assert sum(read_archive(scans, scans / "out", workers=0)["pages"].values()) == 3


def test_another_archives_namesakes_do_not_replace_results(read, tmp_path, written, out, rows):
    read()
    before = rows(out)
    (other := tmp_path / "box2").mkdir()
    Image.fromarray(written("9")).save(other / "25.png")
    with pytest.raises(InputError, match="name another folder"):
        read(other)
    assert rows(out) == before


def test_a_folder_that_is_not_ours_is_left_alone(read, out):
    (out / "pages").mkdir(parents=True)
    with pytest.raises(InputError, match="holds other files"):
        read()
    assert [path.name for path in out.rglob("*")] == ["pages"]


def test_a_newer_format_is_refused(read, out):
    read()
    (out / "tallyhand.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(InputError, match="newer Tallyhand"):
        read()


def test_a_second_run_at_once_is_refused(read, out):
    read()
    with hold(ResultFolder(out)), pytest.raises(InputError, match=f"process {os.getpid()}"):
        read()
