"""`tallyhand layout pack`."""

from pathlib import Path
from typing import Annotated

import typer

from .report import harmless


def pack(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The layout.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the files to share.")],
    sheets: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[SHEET]...", help="More scans of the form, to tell print from handwriting."
        ),
    ] = None,
) -> None:
    """Make a ready layout: one that needs no scan, and so can be shared."""
    from tallyhand.jobs.layouts import pack_for_sharing

    for path in pack_for_sharing(file, sheets or [], out):
        typer.echo(harmless(str(path)))
