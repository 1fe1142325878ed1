"""`tallyhand demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Workers
from .report import print_score, print_status


def demo(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to put it all.")] = Path("demo"),
    workers: Workers = None,
) -> None:
    """Draw a small synthetic archive, read it on a local cluster, and score the result."""
    from tallyhand.jobs.demo import run_demo

    found = run_demo(out, workers)
    print_status(found.status)
    typer.echo()
    print_score(found.score)
    typer.echo(
        "\nThese pages are synthetic, in hands like those that the model was partly trained on. "
        "Real archives are harder."
    )
    typer.echo(f"A page with its readings: {found.overlay}")
