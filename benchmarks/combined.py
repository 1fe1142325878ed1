"""What each voice of `combined` gains and costs.

python -m benchmarks.combined --unseen TABLE [--data ../shared/data]

The weights are fitted again for each choice of voices, on the held-out fields of `train`.
"""

import argparse
import time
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
    build_panel,
    load_members,
    member_names,
)
from tallyhand.pipeline.weights import SHIPPED_MODELS

_VOICES = ("recogniser", "glance", "cuts")
_CALIBRATED_ON = (*REAL_STRINGS[:-1], "not_numbers", "danish_years")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unseen", type=Path, nargs="*", default=())
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    options = parser.parse_args()
    model = load_members({name: SHIPPED_MODELS / name for name in member_names(_VOICES)})
    use_one_thread()
    tables = {
        name: options.data / "strings" / f"{name}.parquet"
        for name in (*_CALIBRATED_ON, *REAL_STRINGS)
    }
    held_out = held_out_of([tables[name] for name in _CALIBRATED_ON])
    sets = [*unseen_archives(options.unseen), *known_archives(held_out, np.random.default_rng(0))]
    tests = [
        [(r.decode(), digits_of(r.label)) for r in iter_labelled(tables[n], "test")]
        for n in REAL_STRINGS
    ]

    heading("reader", "wrong", "fewer than `network`", "accepted at 1% error", "time")
    first = None
    choices = [_VOICES[:count] for count in range(len(_VOICES) + 1)]
    for voices in [None, *choices]:
        if voices is None:
            reader, name = build_panel(model, ()).network, "`network`"
        else:
            panel = build_panel(model, voices)
            heard = [(held, panel.opinions([image for image, _ in held.fields])) for held in sets]
            reader = CombinedReader(panel, weigh(heard)[0])
            name = f"and {voices[-1]}" if voices else "with the weighing"
        wrong, share, seconds = found = _measure(reader, tests)
        first = first or found
        line(
            name,
            f"{wrong:.2%}",
            percent(1 - wrong / first[0]),
            percent(share),
            f"{seconds / first[2]:.1f}",
        )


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
