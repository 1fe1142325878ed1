"""What each part of `combined` gains and costs.

python -m benchmarks.combined --unseen TABLE [--data ../shared/data]

The weights are fitted again for each choice of parts, on the held-out fields of `train`.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.outcomes import REAL_STRINGS, Outcomes
from benchmarks.report import heading, line, percent
from tallyhand.jobs.cluster import use_one_thread
from tallyhand.jobs.labels import iter_labelled
from tallyhand.jobs.train.combined import weigh
from tallyhand.jobs.train.held_out import held_out_of, known_archives, unseen_archives
from tallyhand.pipeline.base import Reader, digits_of
from tallyhand.pipeline.readers.combined import (
    CombinedReader,
    Opinions,
    build_panel,
    load_members,
    member_names,
)
from tallyhand.pipeline.weights import SHIPPED_MODELS

_PARTS = ("second network", "cuts", "templates", "more looks")
_CALIBRATED_ON = (*REAL_STRINGS[:-1], "not_numbers", "danish_years")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unseen", type=Path, nargs="*", default=())
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    model = load_members({name: SHIPPED_MODELS / name for name in member_names(_PARTS)})
    whole = build_panel(model, _PARTS)
    use_one_thread()
    tables = {
        name: options.data / "strings" / f"{name}.parquet"
        for name in (*_CALIBRATED_ON, *REAL_STRINGS)
    }
    held_out = held_out_of([tables[name] for name in _CALIBRATED_ON])
    sets = [*unseen_archives(options.unseen), *known_archives(held_out, np.random.default_rng(0))]
    heard = [(held, whole.opinions([image for image, _ in held.fields])) for held in sets]
    tests = [
        [(r.decode(), digits_of(r.label)) for r in iter_labelled(tables[n], "test")]
        for n in REAL_STRINGS
    ]

    heading("reader", "wrong", "fewer than `network`", "accepted at 1% error", "time")
    first = None
    choices = [_PARTS[:count] for count in range(len(_PARTS) + 1)]
    for parts in [None, *choices]:
        if parts is None:
            reader, name = whole.network, "`network`"
        else:
            weights, _ = weigh([(held, [_only(o, parts) for o in found]) for held, found in heard])
            reader = CombinedReader(build_panel(model, parts), weights)
            name = f"and {parts[-1]}" if parts else "with the weighing"
        wrong, share, seconds = found = _measure(reader, tests)
        first = first or found
        line(
            name,
            f"{wrong:.2%}",
            percent(1 - wrong / first[0]),
            percent(share),
            f"{seconds / first[2]:.1f}",
        )


def _only(opinions: Opinions, parts: tuple[str, ...]) -> Opinions:
    looks = {name: b for name, b in opinions.looks.items() if name in ("network", *parts)}
    kept = replace(
        opinions, looks=looks, templates=opinions.templates if "templates" in parts else {}
    )
    return kept if "cuts" in parts else replace(kept, cuts={}, cut_fit=0.0)


def _measure(reader: Reader, tests: list[list]) -> tuple[float, ...]:
    """Each a mean over the sets."""
    found = []
    for rows in tests:
        started = time.process_time()
        readings = reader.read([image for image, _ in rows])
        seconds = (time.process_time() - started) / len(rows)
        texts = [digits_of(r.candidates[0].text) if r.candidates else "" for r in readings]
        chances = [r.candidates[0].confidence if r.holds_a_number else 0 for r in readings]
        each = Outcomes(*map(np.array, ([label for _, label in rows], texts, chances, [])))
        found.append((1 - each.right[each.written].mean(), each.best_share(0.01), seconds))
    return tuple(np.mean(found, axis=0))


if __name__ == "__main__":
    main()
