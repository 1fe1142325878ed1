"""`tallyhand export`."""

from typing import Annotated

import typer

from tallyhand import jobs

from .options import Folder

_LINE_NOTES = {
    "layout": "counted from the layout's first_line, since it has no field `side` or `line`: "
    "a B side may be numbered otherwise",
    "guess": "by a side that nobody has checked",
    "unknown": "left empty, since `side` or `line` was not among --fields, or not made out",
}


def export(
    folder: Folder,
    file: Annotated[
        str, typer.Argument(help="A .csv, .xlsx or .parquet file; with --page-xml, a folder.")
    ],
    wide: Annotated[
        bool, typer.Option("--wide", help="A row for each row of a sheet, as it is written.")
    ] = False,
    records: Annotated[
        bool,
        typer.Option("--records", help="A row for each person, with meanings and real numbers."),
    ] = False,
    page_xml: Annotated[
        bool, typer.Option("--page-xml", help="A PAGE XML file for each page, with table cells.")
    ] = False,
    checked_only: Annotated[
        bool, typer.Option("--checked-only", help="Leave out the guesses that wait for review.")
    ] = False,
) -> None:
    """Write the readings as one table, or as PAGE XML, with your corrections applied."""
    found = jobs.export_results(
        folder, file, wide=wide, records=records, page_xml=page_xml, checked_only=checked_only
    )
    guesses = found["fields"]["review"]
    written = _counted(sum(found["fields"].values()) - guesses * checked_only, "field")
    if records:
        written = _counted(found["records"], "record")
    elif "files" in found:
        written += f" of {_counted(found['files'], 'page')}"
    typer.echo(f"Wrote {written} to {file}.")
    if guesses and checked_only:
        typer.echo(f"Left out, as guesses that nobody has checked: {_counted(guesses, 'field')}.")
    elif guesses:
        typer.echo(
            f"Guesses that nobody has checked (status review): {_counted(guesses, 'field')}."
        )
    for basis, sheets in found.get("lines_from", {}).items():
        if basis in _LINE_NOTES:
            typer.echo(f"Line numbers on {_counted(sheets, 'sheet')} are {_LINE_NOTES[basis]}.")
    if missing := found["pages_missing"]:
        typer.echo(f"It lacks {_counted(missing, 'page')}: see `tallyhand status`.")
    if file.lower().endswith(".csv"):
        typer.echo(
            "A spreadsheet that opens a CSV turns 007 into 7 and 3/12 into a date: use .xlsx."
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
