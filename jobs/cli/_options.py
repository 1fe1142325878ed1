"""Options that several sub-commands take."""

from typing import Annotated

import typer

from tallyhand.pipeline.readers._registry import READER_NAMES

Workers = Annotated[
    int | None,
    typer.Option(min=0, help="Local worker processes: one a core if not given, 0 for no cluster."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler.")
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
