"""`tallyhand status`."""

import json

import typer

from .options import Folder, Json
from .report import print_status


def status(folder: Folder, as_json: Json = False) -> None:
    """Count a result folder's pages and fields by status, and name the pages that failed."""
    from tallyhand.jobs.results import result_status

    found = result_status(folder)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    else:
        print_status(found)
