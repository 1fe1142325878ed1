"""Random, extracted and evolved templates, made from each set's `train`, on its `test`."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from tallyhand.jobs.cluster import connect
from tallyhand.jobs.evolve import evolve_templates
from tallyhand.jobs.evolve.digits import load_digits, split_digits
from tallyhand.jobs.evolve.evolution import store_of
from tallyhand.jobs.evolve.store import Settings, Store
from tallyhand.jobs.labels import iter_labelled
from tallyhand.kernels.templates import class_scores, find_mark
from tallyhand.kernels.templates.extract import random_templates
from tallyhand.pipeline.classify import mark_features
from tallyhand.pipeline.readers.templates import open_store

SETS = ("nist", "usps", "swiss", "mnist")


def run(options: Namespace, scratch: Path) -> None:
    thesis = "" if options.margin_only else "| evolved, `thesis` "
    print(
        f"| set | test digits | random | extracted {thesis}| evolved, `margin` "
        "| `margin` mended / broke | p | peak worker memory |"
    )
    print("|---" * (9 - options.margin_only) + "|")
    per_class = options.per_class or 100
    for name in options.sets or SETS:
        table = options.data / "digits" / f"{name}.parquet"
        out, evolved = scratch / f"{name}.zarr", {}
        with connect(workers=options.workers) as client:
            evolve = partial(
                evolve_templates,
                table,
                out,
                generations=options.generations,
                per_class=per_class,
                islands=options.islands,
            )
            evolved["margin"] = evolve(client=client).templates
            if not options.margin_only:
                rewind_for_thesis(out)
                evolved["thesis"] = evolve(client=client, fitness="thesis").templates
            memory = max(client.run(peak_megabytes).values())
        store = reopen(table, out)
        # The very digits that extraction started from.
        random = [random_templates(store.digits(c), per_class, store.rng(c, 0)) for c in range(10)]
        extracted = store.read("history", (slice(None), 0))
        right = judge(table, [np.stack(random), extracted, *reversed(evolved.values())])
        mended, broke = int((right[-1] & ~right[1]).sum()), int((right[1] & ~right[-1]).sum())
        chance = binomtest(mended, mended + broke).pvalue if mended + broke else 1
        shares = " | ".join(f"{100 * share:.2f}" for share in right.mean(axis=1))
        print(
            f"| {name} | {right.shape[1]:,} | {shares} | {mended} / {broke} | {chance:.2g} "
            f"| {memory} MB |",
            flush=True,
        )


def rewind_for_thesis(out: Path) -> None:
    """Back to the extracted set, which both fitnesses share, to save preparing the digits again."""
    store = open_store(str(out), "r+")
    store.update_attributes({"settings": store.attrs["settings"] | {"fitness": "thesis"}})
    for name in ("fitness", "validation_accuracy", "work/scored"):
        del store[name]


def reopen(table: Path, out: Path) -> Store:
    header = open_store(str(out)).attrs
    settings = Settings(**header["settings"])
    blanks = header["digits"]["blank"]
    split = split_digits(load_digits([table]), blanks, settings.per_class, settings.seed)
    return store_of(str(out), settings, split)


def judge(table: Path, template_sets: list[np.ndarray]) -> np.ndarray:
    """Which test digits each set reads rightly. One whose ink is not found counts as wrong."""
    rows = list(iter_labelled(table, "test"))
    inks = [find_mark(row.decode()).ink for row in rows]
    found = np.array([ink is not None for ink in inks])
    features = mark_features([ink for ink in inks if ink is not None])
    guesses = np.full((len(template_sets), len(rows)), -1)
    guesses[:, found] = [class_scores(one, features).argmax(axis=1) for one in template_sets]
    return guesses == [int(row.label) for row in rows]


def peak_megabytes() -> int:
    # Linux only. getrusage would report the parent's peak where that is higher.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) // 1024
