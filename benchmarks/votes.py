"""What each kind of the row's logic adds to the words of the test census sheets.

python -m benchmarks.votes [--data DIR] [--split train]
"""

import argparse
import csv
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from unittest import mock

from benchmarks.report import heading, line
from tallyhand.pipeline import read_page
from tallyhand.pipeline.deciding import decide_page
from tallyhand.pipeline.layout import Layout
from tallyhand.pipeline.page import reader

_STEPS = ("the ink alone", "with `checks`", "and `usually`", "and look-alikes")
_RARE = 2  # times on its sheet, at most


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--split", default="test")
    options = parser.parse_args()
    counts = {step: Counter[str]() for step in _STEPS}
    for scan, truth in _sheets(options.data, options.split):
        fields = {"age", *(field for field, _ in truth)}
        with mock.patch.object(reader, "decide_page", wraps=decide_page) as deciding:
            read_page(scan, f"us-{scan.parents[1].name[-4:]}", fields=[*fields])
        layout, read = deciding.call_args.args
        times = Counter((field, meaning) for (field, _), meaning in truth.items())
        for number, step in enumerate(_STEPS):
            for result in decide_page(*_up_to(number, layout, read)):
                if meaning := truth.get((result.field, result.row)):
                    right, accepted = result.meaning == meaning, result.status == "accepted"
                    rare = times[result.field, meaning] <= _RARE
                    counts[step].update(cells=1, right=right, accepted=accepted, rare=rare)
                    counts[step].update(wrong=accepted and not right, rare_right=rare and right)
    heading("", "meaning right", "rare ones right", "accepted", "wrong among accepted")
    for step, n in counts.items():
        shares = n["right"] / n["cells"], n["rare_right"] / n["rare"], n["accepted"] / n["cells"]
        line(step, *(f"{share:.1%}" for share in shares), f"{n['wrong']} of {n['accepted']:,}")


def _sheets(data: Path, split: str) -> Iterator[tuple[Path, dict]]:
    for labels in sorted(data.glob("pages/us_census_*/words.csv")):
        sheets: dict[str, dict] = {}
        for row in csv.DictReader(labels.read_text(encoding="utf-8").splitlines()):
            if row["split"] == split and row["meaning"] not in ("", "?") and row["written"] != "?":
                sheets.setdefault(row["source"], {})[row["field"], int(row["row"])] = row["meaning"]
        yield from ((labels.parent / "pages" / name, truth) for name, truth in sheets.items())


def _up_to(step: int, layout: Layout, read: list) -> tuple:
    tables = {
        name: replace(table, checks=table.checks * (step > 0), usually=table.usually * (step > 1))
        for name, table in layout.tables.items()
    }
    if step < 3:
        read = [(cell, replace(reading, embedding=None), least) for cell, reading, least in read]
    return replace(layout, tables=tables), read


if __name__ == "__main__":
    main()
