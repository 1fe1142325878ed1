"""`tallyhand explain`."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Alphabet, ModelFolder, ReaderName


def explain(
    image: Annotated[Path, typer.Argument(help="A picture of one field.")],
    out: Annotated[Path, typer.Option(metavar="FILE.png", help="The drawing: PNG, PDF or SVG.")],
    reader: ReaderName = None,
    model: ModelFolder = None,
    alphabet: Alphabet = "digits",
    words: Annotated[
        str | None,
        typer.Option(
            metavar="VOCABULARY", help="Read a word of this list: a shipped name, or a file."
        ),
    ] = None,
) -> None:
    """Draw the steps by which a reader reads one field."""
    from tallyhand.jobs.explain import explain_field

    typer.echo(explain_field(image, out, reader, model, alphabet, words))
    typer.echo(f"The steps are in {out}")
