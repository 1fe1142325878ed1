"""Options that several sub-commands take."""

from typing import Annotated

import typer

Workers = Annotated[
    int | None,
    typer.Option(min=0, help="Local worker processes: one a core if not given, 0 for no cluster."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this running Dask scheduler.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
