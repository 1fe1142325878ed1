"""`tallyhand status` and `tallyhand score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from .options import Alphabet, Folder, Json
from .report import print_score, print_status


def status(folder: Folder, as_json: Json = False) -> None:
    """Count a result folder's pages and fields by status, and name the pages that failed."""
    from tallyhand.jobs.results import result_status

    found = result_status(folder)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    else:
        print_status(found)


def score(
    folder: Folder,
    truth: Annotated[
        Path, typer.Argument(help="A CSV of source, page, field, row, digits; or labelled Parquet.")
    ],
    split: Annotated[str | None, typer.Option(help="Only the truth's rows of this split.")] = None,
    by_value: Annotated[bool, typer.Option("--by-value", help="Take 007 for 7.")] = False,
    alphabet: Alphabet = "digits",
    as_json: Json = False,
) -> None:
    """Compare a result folder with the truth."""
    from tallyhand.jobs.score import score_results

    found = score_results(folder, truth, split=split, by_value=by_value, alphabet=alphabet)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    else:
        print_score(found)
