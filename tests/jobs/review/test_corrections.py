"""Corrections outlive everything else, and come out in every table."""

import re
import shutil
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest
from scipy.stats import binomtest

from tallyhand.jobs import export_results, result_status
from tallyhand.jobs.results.audit import wilson_interval


@pytest.fixture
def exported(tmp_path):
    def table(folder, **options):
        export_results(folder, tmp_path / "table.parquet", **options)
        return pq.read_table(tmp_path / "table.parquet").to_pylist()

    return table


def by_the_manual(folder):
    manual = (Path(__file__).parents[3] / "docs" / "review.md").read_text()
    query = re.search(r"```sql\n(.*?)```", manual, re.S)[1].replace("'out/", f"'{folder}/")
    return duckdb.sql(query).order("source, page, field, row").fetchall()


def test_they_survive_a_new_model_and_are_flagged_when_the_scan_changes(
    read, scans, out, correct, exported
):
    def first():
        rows = sorted(exported(out), key=lambda row: row["source"])
        assert [found[5:8] for found in by_the_manual(out)] == [
            (row["text"], row["value"], row["status"]) for row in rows
        ]
        return [rows[0][name] for name in ("text", "machine_text", "status", "correction")]

    read()
    correct(out, "accepted", "99", source="25.png")
    correct(out, "accepted", "26", source="25.png")
    assert read(reader="network") == 3
    assert first() == ["26", "25", "accepted", "corrected"]
    shutil.copy(scans / "46.png", scans / "25.png")
    read()
    assert first() == ["46", "46", "review", "outdated"]
    (scans / "25.png").unlink()
    read(prune=True)
    assert result_status(out)["corrections"]["orphaned"] == 1


@pytest.mark.parametrize(("wrong", "count"), [(0, 300), (3, 300), (5, 5)])
def test_the_audits_interval_is_wilsons(wrong, count):
    expected = binomtest(wrong, count).proportion_ci(method="wilson")
    assert wilson_interval(wrong, count) == pytest.approx([*expected], abs=1e-5)
