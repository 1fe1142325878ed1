"""`--segments`: a third table, with the promises of the other two."""

import pyarrow.parquet as pq
import pytest
from PIL import Image

from tallyhand.jobs import read_archive
from tallyhand.jobs.results import Ledger, ResultFolder, segments_of


def spelt(folder):
    texts = {}
    for row in pq.read_table(folder / "segments").sort_by("index").to_pylist():
        key = row["source"], row["page"]
        texts[key] = texts.get(key, "") + row["character"]
        assert row["index"] == len(texts[key]) and row["image"].startswith(b"\x89PNG")
    return texts


def texts(folder):
    rows = pq.read_table(folder / "readings").to_pylist()
    return {(row["source"], row["page"]): row["text"] for row in rows}


def test_turning_it_on_adds_the_table_and_changes_no_row(read, scans, out, written):
    first, *rest = (Image.fromarray(written(text)) for text in ("10", "20"))
    first.save(scans / "reel.tif", save_all=True, append_images=rest)
    read(reader="network")

    def tables():
        order = [("source", "ascending"), ("page", "ascending")]
        return [pq.read_table(out / name).sort_by(order) for name in ("readings", "pages")]

    before = tables()
    assert not (out / "segments").exists()
    assert (read(segments=True), read()) == (5, 0)
    assert tables() == before and spelt(out) == texts(out)
    ledger = Ledger(ResultFolder(out))
    assert segments_of(ledger, ledger.row_of("reel.tif", 2))["character"].to_pylist() == ["2", "0"]


@pytest.mark.parametrize("step", range(9))
def test_segments_follow_their_readings_through_a_stop(
    read, scans, out, written, monkeypatch, step
):
    read(reader="network", segments=True)
    Image.fromarray(written("9")).save(scans / "25.png")
    (scans / "46.png").unlink()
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
        read(prune=True)
    read_archive(out=out, workers=0, prune=True, max_error=0.1)
    assert spelt(out) == texts(out) == {("25.png", 1): "9", ("380.png", 1): "380"}
