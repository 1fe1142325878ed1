"""`adapt` on 300 labels of an archive that no model has seen.

python -m benchmarks.adapting [--set cheque_amounts] [--labels 300] [--data ../shared/data]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.report import heading, line, percent
from tallyhand.jobs import adapt_model, read_archive, score_results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", default="cheque_amounts")
    parser.add_argument("--labels", type=int, default=300)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    table = options.data / "strings" / f"{options.set}.parquet"
    train, test = (pq.read_table(table, filters=[("split", "=", s)]) for s in ("train", "test"))
    with tempfile.TemporaryDirectory() as name:
        scratch, chosen = Path(name), np.random.default_rng(0).permutation(len(train))
        pq.write_table(train.take(chosen[: options.labels]), scratch / "labels.parquet")
        pq.write_table(test, scratch / "test.parquet")
        started = time.monotonic()
        adapt_model(scratch / "labels.parquet", scratch / "model")
        minutes = (time.monotonic() - started) / 60
        heading("model", "wrong", "accepted", "wrong among accepted")
        for title, model in (
            ("shipped", None),
            (f"adapted in {minutes:.1f} min", scratch / "model"),
        ):
            read_archive(scratch / "test.parquet", scratch / "out", model=model)
            score = score_results(scratch / "out", scratch / "test.parquet")
            shares = (percent(score[key]) for key in ("accepted_share", "error_among_accepted"))
            line(title, f"{score['written'] - score['exact']} of {score['written']}", *shares)


if __name__ == "__main__":
    main()
