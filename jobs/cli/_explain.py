"""`tallyhand explain`."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand.jobs.cli._options import ModelFolder, ReaderName
from tallyhand.pipeline.readers._registry import DEFAULT_READER


def explain(
    image: Annotated[Path, typer.Argument(help="A picture of one field.")],
    out: Annotated[Path, typer.Option(metavar="FILE.png", help="The drawing: PNG, PDF or SVG.")],
    reader: ReaderName = DEFAULT_READER,
    model: ModelFolder = None,
) -> None:
    """Draw the steps by which a reader reads one field."""
    from tallyhand.jobs.explaining._job import explain_field

    typer.echo(explain_field(image, out, reader, model))
    typer.echo(f"The steps are in {out}")
