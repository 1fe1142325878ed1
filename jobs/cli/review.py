"""`tallyhand review` and `adapt`."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand import jobs

from .options import Browse, Folder, Host, Port, Scans
from .serve import serve


def review(
    folder: Folder,
    port: Port = 0,
    host: Host = "127.0.0.1",
    archive: Scans = None,
    browser: Browse = True,
) -> None:
    """Check the doubtful fields, and audit the accepted ones, in your browser."""
    from tallyhand.jobs.review import review_app

    serve(review_app(folder, archive), port, host, browser)


def adapt(
    labelled: Annotated[
        str,
        typer.Argument(help="A reviewed result folder, a labelled table, or a CSV of labels."),
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL_DIR", help="The new model's folder.")],
    layout: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Cut the labelled fields out of whole pages by this."),
    ] = None,
    archive: Scans = None,
    start_from: Annotated[
        Path | None,
        typer.Option("--from", metavar="MODEL_DIR", help="An adapted model to go on from."),
    ] = None,
    examples: Annotated[
        int | None,
        typer.Option(min=1, help="For each network; by the labels' number if not given."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Teach the reader one archive's hands, and say whether that helped."""
    found = jobs.adapt_model(
        labelled,
        out,
        layouts=layout or (),
        archive=archive,
        start_from=start_from,
        examples=examples,
        seed=seed,
    )
    typer.echo(
        f"Learnt from {found['learnt_from']:,} labels. Of {found['kept_aside']:,} kept aside:"
    )
    for when in ("before", "after"):
        line = "{wrong:>5} wrong, {accepted:>5} accepted, {wrong_accepted} of those wrong"
        typer.echo(f"  {when:<7}{line.format(**found[when])}")
    if not found["better"]:
        typer.echo(
            f"The new model is no better: keep the one you have. It is in {out} all the same."
        )
        return
    if not found["clearly_better"]:
        typer.echo("So small a gain may be chance; more labels would tell.")
    typer.echo(f"Read with it by --model {out}")
