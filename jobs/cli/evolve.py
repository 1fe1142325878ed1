"""`tallyhand evolve`."""

import sys
from concurrent.futures import CancelledError
from enum import StrEnum
from typing import Annotated

import typer

from .options import Scans, Scheduler, Workers


class _Fitness(StrEnum):
    margin = "margin"
    thesis = "thesis"


def evolve(
    digits: Annotated[
        list[str],
        typer.Argument(help="Tables or labelled folders of single digits, or one result folder."),
    ],
    out: Annotated[
        str, typer.Option(metavar="STORE.zarr", help="The store: a path or an fsspec URL.")
    ],
    per_class: Annotated[int, typer.Option(min=1, help="Templates for each digit.")] = 100,
    generations: Annotated[
        int | None,
        typer.Option(min=0, help="30 for a new store if not given. More extend an existing one."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="One seed gives one set of templates.")] = 0,
    fitness: Annotated[
        _Fitness, typer.Option(help="margin also counts the other classes; thesis is Lu's own.")
    ] = _Fitness.margin,
    islands: Annotated[
        int | None,
        typer.Option(
            min=1, help="Each keeps ten workers busy. One for each 100 templates if not given."
        ),
    ] = None,
    archive: Scans = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Evolve digit templates for `read --reader templates`. Run it again to go on after a stop."""
    from distributed import KilledWorker

    from tallyhand.jobs.evolve import evolve_templates

    try:
        evolve_templates(
            digits,
            out,
            per_class=per_class,
            generations=generations,
            seed=seed,
            fitness=fitness.value,
            islands=islands,
            archive=archive,
            workers=workers,
            scheduler=scheduler,
        )
    except (KilledWorker, CancelledError) as error:
        sys.exit(f"tallyhand: stopped early: {error}. The same command goes on from here.")
