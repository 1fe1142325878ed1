"""The command's entry point. Sub-commands import their jobs late, to keep `--help` quick."""

import sys

import typer

from tallyhand.pipeline._errors import InputError

app = typer.Typer(
    help="Read the handwritten numbers on scanned forms into Parquet.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"tallyhand: {error}", file=sys.stderr)
        sys.exit(2)
