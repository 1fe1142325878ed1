"""Train a network from nothing, without one census form, for `benchmarks.pages --left-out`.

python -m benchmarks.left_out YEAR OUT [--examples 300000] [--unseen TABLE] [--data ../shared/data]
"""

import argparse
import logging
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq

from tallyhand.jobs import train_network

_OTHER_SETS = (
    *("strings/paris_registers", "strings/not_numbers", "strings/danish_rows"),
    *("strings/danish_years", "strings/clinic_logbooks"),
    *("digits/nist", "digits/mnist", "digits/usps", "digits/swiss"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("year")
    parser.add_argument("out", type=Path)
    parser.add_argument("--examples", type=int, default=300_000)
    parser.add_argument("--unseen", type=Path, nargs="*", default=())
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    cells = pq.read_table(options.data / "strings" / "census_cells.parquet")
    others = pc.invert(pc.starts_with(cells["group"], f"us_census_{options.year}"))
    options.out.mkdir(parents=True, exist_ok=True)
    pq.write_table(cells.filter(others), table := options.out / "census_cells.parquet")
    sets = [table, *(options.data / f"{name}.parquet" for name in _OTHER_SETS)]
    train_network(sets, options.out / "model", examples=options.examples, unseen=options.unseen)


if __name__ == "__main__":
    main()
