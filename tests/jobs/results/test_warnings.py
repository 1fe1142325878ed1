"""When an archive is said to look unlike the calibration data."""

import pyarrow as pa
import pytest

from tallyhand.jobs import result_status
from tallyhand.jobs.cli.report import print_status
from tallyhand.jobs.results import PAGES, READINGS, ResultFolder, RunRecord, stage

SURE = [("numbers", "25", 0.998)] * 100


@pytest.mark.parametrize(
    ("fields", "is_unlike"),
    [
        (SURE, False),
        (SURE + [("numbers", "1", 0.3)] * 60, False),
        (SURE + [("words", "Farmer", 0.6), ("numbers", "/", 0.6)] * 200, False),
        (SURE + [("numbers", "25", 0.7)] * 150, True),
        ([("numbers", "25", 0.7)] * 29, None),
    ],
    ids=["familiar", "stray marks", "words and ticks", "unfamiliar", "too few"],
)
def test_only_an_unfamiliar_hand_is_warned_of(out, capsys, fields, is_unlike):
    (folder := ResultFolder(out)).create()
    key = {"source": "a", "page": 1}
    rows = [
        key | {"model": m, "text": t, "confidence": c, "status": "review"} for m, t, c in fields
    ]
    page = key | {"status": "read", "source_pages": 1, "form": 1}
    tables = {
        "readings": pa.Table.from_pylist(rows, READINGS),
        "pages": pa.Table.from_pylist([page], PAGES),
    }
    counts = dict.fromkeys(("pages_read", "pages_skipped", "files_ignored"), 0)
    settings = {"model": "numbers", "usual_confidence": 0.92, "max_error": 0.01}
    with RunRecord(folder, settings | counts) as record:
        stage(folder, part := record.new_part(), tables)
        folder.publish(part)
    print_status(status := result_status(out))
    assert status["confidence"]["unlike_calibration"] is is_unlike
    assert ("--learn" in capsys.readouterr().out) == bool(is_unlike)
