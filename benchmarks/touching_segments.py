"""Segments: whether each alone is read as its digit, and what they cost beside a plain run."""

import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow.parquet as pq

from benchmarks import touching_published
from benchmarks.report import heading, interval, line, spread
from tallyhand.jobs import read_archive
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.readers import build_reader, load_model

_SHEET = "pages/us_census_1900/pages/pa_wayne.jpg"


def segments(data: Path, model: str | None) -> None:
    """Times are the processor's, past start-up. `model` is the judge's."""
    judge = build_reader(load_model("multi-module", model))
    heading("set", "segments", "read as their digit", "methods", "time, over a plain run's")
    with TemporaryDirectory() as folder:
        for name in ("nist_touching", "census_cells"):
            rows = pq.read_table(data / f"strings/{name}.parquet", filters=[("split", "=", "test")])
            rows = rows.take(spread(range(len(rows)), touching_published.STRINGS))
            table, out = Path(folder, f"{name}.parquet"), Path(folder, name)
            pq.write_table(rows.slice(0, 20), table)
            read_archive(table, out / "warm", segments=True, workers=0)
            pq.write_table(rows, table)
            ratio = _ratio(table, out)
            labels = dict(zip(rows["id"].to_pylist(), rows["written"].to_pylist(), strict=True))
            readings = pq.read_table(out / "cut/readings").to_pylist()
            right = {row["source"] for row in readings if row["text"] == labels[row["source"]]}
            found = pq.read_table(out / "cut/segments").to_pylist()
            found = [row for row in found if row["source"] in right and row["character"].isdigit()]
            alone = judge.read([decode_image(row["image"]) for row in found])
            texts = np.array([each.candidates[0].text if each.candidates else "" for each in alone])
            hits = texts == [row["character"] for row in found]
            methods = Counter(row["method"] for row in found).most_common()
            listed = ", ".join(f"{method} {count}" for method, count in methods)
            line(f"`{name}`", str(len(found)), interval(hits), listed, f"{ratio:.1f}")
        ratio = _ratio(data / _SHEET, Path(folder, "sheet"), layouts="us-1900", fields=("numbers",))
        line("the numbers of a sheet of 1900", "", "", "", f"{ratio:.1f}")


def _ratio(source: Path, out: Path, **options: object) -> float:
    seconds = []
    for name in ("plain", "cut"):
        started = time.process_time()
        read_archive(source, out / name, segments=name == "cut", workers=0, **options)
        seconds.append(time.process_time() - started)
    return seconds[1] / seconds[0]
