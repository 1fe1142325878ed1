"""How often a certificate is untrue, by simulation on real confidences.

python -m benchmarks.certifying [--draws 1000] [--data ../shared/data] [--out DIR]

Each set's training rows are read once. Every draw then takes a random sample of them, as `certify`
does, and the threshold that it proves is judged against the labels of the whole set.
"""

import argparse
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.report import heading, line, percent
from tallyhand.jobs import read_archive
from tallyhand.jobs.certify import LEVELS, least_sample, levels_of, make_plan, steps_passed
from tallyhand.jobs.labels import iter_labelled
from tallyhand.pipeline.base import digits_of

_SETS = ("congo_weather", "cheque_amounts", "lyon_births")
_BOUNDS = (0.01, 0.02, 0.05, 0.1)


def outcomes(table: Path, out: Path, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The confidence of each field that could be accepted, and whether it is wrong."""
    rows = pq.read_table(table, filters=[("split", "=", "train")])
    out.mkdir(parents=True, exist_ok=True)
    chosen = np.random.default_rng(0).permutation(len(rows))[:most]
    pq.write_table(rows.take(chosen), sample := out / table.name)
    read_archive(sample, out / table.stem, workers=0, prune=True)
    labels = {row.id: digits_of(row.label) for row in iter_labelled(sample)}
    read = pq.read_table(out / table.stem / "readings").to_pylist()
    read = [row for row in read if row["text"] and row["reason"] is None]
    wrong = [row["digits"] != labels[row["source"]] for row in read]
    return np.array([row["confidence"] for row in read]), np.array(wrong)


def simulate(confidences: np.ndarray, wrong: np.ndarray, bound: float, draws: int) -> list[str]:
    """The archive is the set a hundred times over, so that no sample is most of it."""
    confidences, wrong = np.tile(confidences, 100), np.tile(wrong, 100)
    plan = make_plan(np.bincount(levels_of(confidences), minlength=LEVELS + 1), bound)
    errors = [wrong[confidences >= threshold].mean() for threshold in plan.thresholds]
    frame, rng = np.flatnonzero(confidences >= plan.thresholds[-1]), np.random.default_rng(0)
    samples = (rng.choice(frame, plan.size, replace=False) for _ in range(draws))
    passed = [steps_passed(plan, confidences[each], wrong[each], bound) for each in samples]
    proven = [count - 1 for count in passed if count]
    order = np.argsort(-confidences, kind="stable")
    within = wrong[order].cumsum() <= bound * np.arange(1, len(order) + 1)
    return [
        f"{least_sample(bound):,}",
        f"{plan.size:,}",
        percent(len(proven) / draws),
        percent(sum(errors[step] > bound for step in proven) / draws),
        percent(np.median([plan.fields[s] for s in proven]) / len(wrong) if proven else None),
        percent(np.flatnonzero(within).max(initial=0) / len(wrong)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", default=_SETS)
    parser.add_argument("--most", type=int, default=3000, help="rows of each set")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks/certifying"))
    options = parser.parse_args()
    heading(
        *("set", "bound", "least sample", "sample", "draws certified", "draws untrue"),
        *("accepted, median", "accepted, in hindsight"),
    )
    for name in options.sets:
        found = outcomes(options.data / "strings" / f"{name}.parquet", options.out, options.most)
        for bound in _BOUNDS:
            line(name, f"{bound:.0%}", *simulate(*found, bound, options.draws))


if __name__ == "__main__":
    main()
