"""Options that several sub-commands take."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand.pipeline.readers import READER_NAMES

Workers = Annotated[
    int | None,
    typer.Option(
        min=0, help="Local processes: as many as cores and memory allow, or 0 for no cluster."
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A running Dask scheduler, or its scheduler file."),
]
Layouts = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="A form's layout; a ready one, such as us-1900; or us, for all of those. "
        "With none, an image is one field.",
    ),
]
MaxError = Annotated[float, typer.Option(help="The share of accepted fields that may be wrong.")]
Folder = Annotated[str, typer.Argument(metavar="DIR", help="A result folder.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")]
Host = Annotated[str, typer.Option(help="The address to serve on. Traffic is not encrypted.")]
Browse = Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page at once.")]
Scans = Annotated[
    str | None, typer.Option(metavar="INPUT", help="Where the scans are now, if they have moved.")
]
ReaderName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help=f"One of {', '.join(READER_NAMES)}. The first if not given, or what --model is for.",
    ),
]
Alphabet = Annotated[str, typer.Option(metavar="NAME", help="digits, or letters for capitals.")]
ModelFolder = Annotated[
    str | None, typer.Option(metavar="DIR", help="Your own model, for the shipped one.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
