"""`tallyhand train`."""

from pathlib import Path
from typing import Annotated

import typer


def train(
    labelled: Annotated[
        list[Path], typer.Argument(help="Parquet tables, or folders with a CSV of labels.")
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL_DIR", help="The model's folder.")],
    start_from: Annotated[
        Path | None, typer.Option("--from", metavar="MODEL_DIR", help="Start from this model.")
    ] = None,
    examples: Annotated[int, typer.Option(min=1, help="How many to learn from.")] = 900_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Train the network reader. The same command goes on after an interruption."""
    from tallyhand.jobs.training._job import train_network

    train_network(labelled, out, start_from=start_from, examples=examples, seed=seed)
    typer.echo(f"The model is in {out}; read with it by --model {out}")
