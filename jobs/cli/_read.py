"""`tallyhand read`."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand.jobs.cli._options import Alphabet, ModelFolder, ReaderName, Scheduler, Workers
from tallyhand.jobs.cli._report import print_status


def read(
    archive: Annotated[
        str,
        typer.Argument(
            metavar="INPUT",
            help="A folder, a scan, a ZIP or TAR, an fsspec URL, or a Parquet table of images.",
        ),
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="The result folder.")],
    layout: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A form's layout, or us-1880, us-1900, us-1910 or us-1930. "
            "With none, an image is one field.",
        ),
    ] = None,
    reader: ReaderName = None,
    model: ModelFolder = None,
    alphabet: Alphabet = "digits",
    max_error: Annotated[
        float, typer.Option(help="The share of the accepted fields that may be wrong.")
    ] = 0.01,
    workers: Workers = None,
    scheduler: Scheduler = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Try the failed pages again.")
    ] = False,
) -> None:
    """Read an archive into Parquet. Running it again reads only what is new or changed."""
    from tallyhand.jobs.reading._job import read_archive

    status = read_archive(
        archive,
        out,
        layouts=layout or (),
        reader=reader,
        model=model,
        max_error=max_error,
        alphabet=alphabet,
        retry_failed=retry_failed,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    print_status(status)
    if status["problems"]:
        raise typer.Exit(3)
