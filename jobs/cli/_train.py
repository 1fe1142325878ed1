"""`tallyhand train`."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline.readers._registry import PART_READERS


def train(
    labelled: Annotated[
        list[Path], typer.Argument(help="Parquet tables, or folders with a CSV of labels.")
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL_DIR", help="The model's folder.")],
    reader: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="network, or skeleton for the model of all the readers that cut."
        ),
    ] = "network",
    templates: Annotated[
        str | None,
        typer.Option(metavar="STORE", help="Evolved templates for multi-module, for the shipped."),
    ] = None,
    start_from: Annotated[
        Path | None, typer.Option("--from", metavar="MODEL_DIR", help="Start from this model.")
    ] = None,
    examples: Annotated[int, typer.Option(min=1, help="How many to learn from.")] = 900_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Train a reader. The same command goes on after an interruption."""
    if reader in PART_READERS:
        from tallyhand.jobs.training.parts._job import train_parts

        train_parts(
            labelled, out, start_from=start_from, templates=templates, examples=examples, seed=seed
        )
    elif reader != "network":
        raise InputError(
            f"cannot train {reader!r}: choose network or skeleton; `evolve` makes templates"
        )
    elif templates is not None:
        raise InputError("--templates needs --reader skeleton: the network uses none")
    else:
        from tallyhand.jobs.training._job import train_network

        train_network(labelled, out, start_from=start_from, examples=examples, seed=seed)
    typer.echo(f"The model is in {out}; read with it by --reader {reader} --model {out}")
