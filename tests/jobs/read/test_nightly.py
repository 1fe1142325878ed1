"""What a scheduled job relies on."""

import json
import shutil
import time

import cv2
import numpy as np
import pytest
from PIL import Image

from tallyhand.jobs import InputError, read_archive, result_status
from tallyhand.jobs.archive import Item
from tallyhand.jobs.archive.folders import Folders
from tallyhand.jobs.cli.read import _seconds
from tallyhand.jobs.read import run as run_module
from tallyhand.jobs.read import shard as shard_module
from tallyhand.jobs.read.schedule import Schedule
from tallyhand.jobs.results import ResultFolder


def test_only_prune_drops_a_vanished_files_rows(read, scans, out, equals_a_fresh_run):
    read()
    (scans / "25.png").unlink()
    assert read_archive(scans, out, workers=0)["last_run"]["files_vanished"] == 1
    assert not equals_a_fresh_run()
    assert read(prune=True) == 0
    assert equals_a_fresh_run()


def test_prune_spares_what_could_not_be_listed(read, scans, out, rows, monkeypatch):
    (scans / "reel").mkdir()
    (scans / "25.png").rename(scans / "reel" / "25.png")
    read()
    before, entries = rows(out), Folders._entries

    def failing(self, folder):
        if folder.endswith("reel"):
            raise OSError(5, "Input/output error")
        return entries(self, folder)

    monkeypatch.setattr(Folders, "_entries", failing)
    read(prune=True)
    assert rows(out) == before
    assert result_status(out)["problems"][0]["error"] == "cannot open: Input/output error"


def test_a_file_that_was_being_copied_is_read_whole_later(read, scans, out, equals_a_fresh_run):
    whole = (scans / "380.png").read_bytes()
    (scans / "380.png").write_bytes(whole[: len(whole) // 2])
    (scans / "next.png.part").write_bytes(whole[:99])
    assert (read(), result_status(out)["pages"]["failed"]) == (3, 1)
    (scans / "380.png").write_bytes(whole)
    assert read() == 1
    assert equals_a_fresh_run()


def test_lasting_failures_start_no_cluster(read, scans, out):
    (scans / "link.png").symlink_to("nowhere")
    (scans / "box.zip").write_bytes(b"PK\3\4 cut short")
    (scans / "bad.png").write_text("no picture")
    read()
    assert read_archive(scans, out, scheduler="no address")["last_run"]["pages_read"] == 0


def test_a_changed_layout_reads_again_only_its_own_pages(
    read, archive, tmp_path, equals_a_fresh_run
):
    pages, other = shutil.copytree(archive / "pages", tmp_path / "pages"), tmp_path / "other.toml"
    card, rng = np.full((700, 900), 255, np.uint8), np.random.default_rng(0)
    for y in range(60, 400, 40):
        words = "".join(rng.choice([*"RETURN of acres "], 36))
        cv2.putText(card, words, (40, y), cv2.FONT_HERSHEY_COMPLEX, 1, 0, 2)
    cv2.rectangle(card, (300, 500, 200, 80), 0, 2)
    Image.fromarray(card).save(pages / "card.png")
    layouts = [archive / "layout.toml", other]
    other.write_text('reference = "pages/card.png"\nfields.a.box = [300, 500, 200, 80]')
    assert read(pages, layouts=layouts[:1]) == 3
    assert read(pages, layouts=layouts) == 1
    other.write_text(other.read_text().replace("fields.a", "fields.b"))
    assert read(pages, layouts=layouts) == 1
    assert equals_a_fresh_run(pages, layouts=layouts)
    other.write_text(f'reference = "{archive}/blank.png"\nfields.a.box = [1210, 120, 170, 60]')
    with pytest.raises(InputError, match="take 1 reading away from 1 page"):
        read(pages, layouts=layouts)
    assert read(pages, layouts=layouts, force=True) == 3  # it might now claim the sheets


def test_a_dry_run_writes_nothing(read, scans, out, tallyhand):
    assert read_archive(scans, out, dry_run=True)["files_to_read"] == 3 and not out.exists()
    read()
    (scans / "25.png").rename(scans / "new.png")
    before = {path: path.stat().st_mtime_ns for path in out.rglob("*")}
    said = tallyhand("read", scans, "--out", out, "--dry-run", "--prune").stdout
    assert "1 file would be read.\n  new.png" in said and "dropped.\n  25.png" in said
    assert before == {path: path.stat().st_mtime_ns for path in out.rglob("*")}


def test_a_time_limit_keeps_what_is_done(read, scans, out, equals_a_fresh_run, monkeypatch):
    cut, clock, ahead = shard_module._cut, time.time, []
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: clock() + sum(ahead))
        patch.setattr(shard_module, "_cut", lambda *page: ahead.append(2000) or cut(*page))
        assert read(time_limit=3600, prune=True) == 2
    assert result_status(out)["last_run"]["outcome"] == "time limit"
    assert read() == 1
    assert equals_a_fresh_run()


def test_a_time_limit_is_status_1(scans, out, tallyhand):
    done = tallyhand("read", scans, "--out", out, "--time-limit", "0.001s")
    assert done.returncode == 1 and "time limit" in done.stdout


@pytest.mark.parametrize(("text", "seconds"), [("90", 90), ("1h30m", 5400), ("6:00:05", 21605)])
def test_times_are_written_in_several_ways(text, seconds):
    assert _seconds(text) == seconds


def test_settings_come_from_a_file_and_flags_win(scans, tmp_path, out, tallyhand):
    settings = tmp_path / "night.toml"
    lines = [
        'input = "scans"',
        "out = 'out'",
        "workers = 0",
        "max_error = 0.05",
        'time-limit = "1h"',
    ]
    settings.write_bytes("\r\n".join([*lines, "prune = true"]).encode("utf-16"))
    done = tallyhand("read", "--settings", settings, "--max-error", 0.02, cwd="/")
    assert done.returncode == 0 and "\x1b" not in done.stderr and "\r" not in done.stderr
    run = json.loads(tallyhand("status", out, "--json").stdout)["runs"][-1]
    assert (run["max_error"], run["time_limit"], run["prune"]) == (0.02, 3600, True)
    assert run["pages_read"] == 3 and run["versions"]["torch"] and run["seconds"] > 0
    for wrong, cause in (
        ("wokers = 2", "wokers: is not an option"),
        ("workers = 'x'", "workers: "),
    ):
        settings.write_text(wrong)
        done = tallyhand("read", "--settings", settings)
        assert done.returncode == 2 and f"night.toml: {cause}" in done.stderr


def test_a_drop_in_the_accepted_share_is_a_warning(read, scans, out, written):
    for number in range(40):
        Image.fromarray(written(str(100 + number))).save(scans / f"plain{number}.png")
    read()
    assert result_status(out)["warnings"] == []
    for number in range(20):
        Image.effect_mandelbrot((90, 60), (-2, -1, 1, 1), 9 + number).save(
            scans / f"odd{number}.png"
        )
    read()
    assert "accepted share dropped" in result_status(out)["warnings"][0]


def test_many_nights_leave_few_files(read, scans, out, written, equals_a_fresh_run):
    for run in range(20):
        Image.fromarray(written(str(run))).save(scans / f"night{run}.png")
        read()
        assert len(ResultFolder(out).parts()) <= 8
    assert equals_a_fresh_run()


def test_a_cluster_merges_parts_too(scans, out, client, equals_a_fresh_run, monkeypatch):
    for number in range(20):
        shutil.copy(scans / "25.png", scans / f"copy{number}.png")
    monkeypatch.setattr(run_module, "FIELDS_A_SHARD", 1)
    monkeypatch.setattr(run_module, "_PARTS_REWRITTEN_HERE", 0)
    read_archive(scans, out, client=client)
    assert len(ResultFolder(out).parts()) == 1 and equals_a_fresh_run()


@pytest.mark.parametrize(("workers", "largest"), [(2, 16), (40, 48)])
def test_shards_grow_with_the_cluster_and_shrink_at_the_end(workers, largest):
    items = [Item(str(number), 0, None) for number in range(20_000)]
    shards = Schedule(items, 16)
    scheduled = list(iter(lambda: shards.next_shard(workers), []))
    assert [item for shard in scheduled for item in shard] == items
    assert (len(scheduled[0]), max(map(len, scheduled)), len(scheduled[-1])) == (1, largest, 1)


def test_a_dry_run_refuses_a_folder_that_is_not_ours(scans):
    with pytest.raises(InputError, match="holds other files"):
        read_archive(scans, scans, dry_run=True)
