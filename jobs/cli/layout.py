"""`tallyhand layout`."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand.pipeline.base import counted

from .options import Browse, Host, MaxError, ModelFolder, Port, ReaderName
from .pack import pack
from .report import harmless
from .serve import serve

layout = typer.Typer(
    help="Describe a form: find its rules, name its fields, try it.", no_args_is_help=True
)
_File = Annotated[Path, typer.Argument(metavar="FILE", help="The layout.")]


@layout.command()
def new(
    scan: Annotated[Path, typer.Argument(help="An upright page; or a ready layout, to copy it.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The layout to write.")],
) -> None:
    """Find a scan's ruled tables and boxes, and write a layout of them."""
    from tallyhand.jobs.layouts import new_layout
    from tallyhand.pipeline.layout import find_layout

    made = new_layout(scan, out)
    for name, table in made.tables.items():
        typer.echo(f"{name}: {counted(table.rows, 'row')}, {counted(len(table.columns), 'column')}")
    step = "Name what you need" if find_layout(scan) == scan else "It is ready to use. To change it"
    typer.echo(f"{counted(len(made.fields), 'single field')}. {step}: tallyhand layout edit {out}")


@layout.command()
def edit(file: _File, port: Port = 0, host: Host = "127.0.0.1", browser: Browse = True) -> None:
    """Name columns, draw boxes and set their rules on the scan, in your browser."""
    from tallyhand.jobs.layouts import editor_app

    serve(editor_app(file), port, host, browser)


@layout.command()
def check(
    file: _File,
    scans: Annotated[list[str], typer.Argument(metavar="SCAN...", help="Files, or folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the pictures.")],
    most: Annotated[int, typer.Option(min=1, help="Stop after so many pages.")] = 50,
    reader: ReaderName = None,
    model: ModelFolder = None,
    max_error: MaxError = 0.01,
) -> None:
    """Draw the layout's boxes, and what is read in them, on other pages."""
    from tallyhand.jobs.layouts import check_layout
    from tallyhand.pipeline.page import load_recipe

    recipe, troubled = load_recipe(reader, model, [file], max_error), False
    for count, (is_fine, line) in enumerate(check_layout(recipe, scans, out), 1):
        typer.echo(harmless(line))
        troubled |= not is_fine
        if count == most:
            typer.echo(f"Stopped after {counted(most, 'page')}; --most takes more.")
            break
    raise typer.Exit(3 * troubled)


layout.command()(pack)
