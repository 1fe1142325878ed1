"""`tallyhand certify`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tallyhand import jobs

from .options import Folder, Json, MaxError
from .report import harmless


def certify(
    folder: Folder,
    max_error: MaxError = 0.01,
    sample: Annotated[
        int | None,
        typer.Option(metavar="N", help="Fields to check: enough for a good chance if not given."),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the answers from this, not from the review page."),
    ] = None,
    fields: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Certify only these fields.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Prove from a random sample how few accepted fields are wrong, and accept by that proof."""
    record = jobs.certify_results(
        folder, max_error=max_error, sample=sample, truth=truth, fields=fields or ()
    )
    if as_json:
        typer.echo(json.dumps(record, indent=2))
    else:
        typer.echo(harmless(record["sentence"]))
        if record["outcome"] == "certified":
            typer.echo("The statuses in the result folder now follow this certificate.")
        elif record["outcome"] != "waiting":
            typer.echo("This attempt vouches for no field, whatever its status.")
    if record["outcome"] != "certified":
        raise typer.Exit(3)
