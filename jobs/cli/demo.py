"""`tallyhand demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Workers
from .report import print_status
from .score import print_score


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put it all.")] = Path("demo"),
    workers: Workers = None,
) -> None:
    """Draw a small synthetic archive, read it on a local cluster, and score the result."""
    from tallyhand.jobs.demo import run_demo

    found = run_demo(out, workers)
    print_status(found.status)
    for title, score in zip(("Numbers", "Words"), found.scores, strict=True):
        typer.echo(f"\n{title}")
        print_score(score)
    typer.echo(
        "\nThese pages are synthetic, in hands like those that the model was partly trained on. "
        "Real archives are harder."
    )
    typer.echo(f"A page with its readings: {found.overlay}")
