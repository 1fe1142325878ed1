"""The command's entry point. Sub-commands import their jobs late, to keep `--help` quick."""

import atexit
import gc
import logging
import signal
import sys
from types import FrameType
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from tallyhand.jobs.cluster import keep_freed_memory, sweep_seldom
from tallyhand.pipeline.base import InputError

from .certify import certify
from .demo import demo
from .evolve import evolve
from .explain import explain
from .export import export
from .layout import layout
from .read import read
from .results import status
from .review import adapt, review
from .score import score
from .train import train

_INTERRUPTED = 130  # typer's status for Ctrl-C


class _Commands(TyperGroup):
    """Typer's help shows `<bool>` after each flag, as if a flag took a value."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _unlabel_flags(self, ctx)
        return super().parse_args(ctx, args)


def _unlabel_flags(command: Any, context: Any) -> None:
    for option in command.get_params(context):
        if getattr(option, "is_flag", False):
            option.metavar = ""
    for each in getattr(command, "commands", {}).values():
        _unlabel_flags(each, context)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"tallyhand {version('tallyhand')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Those that come before the sub-command."""


app = typer.Typer(
    cls=_Commands,
    callback=_options,
    help="Read the handwriting on scanned forms into Parquet.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (demo, read, status, review, certify, export, adapt, score, explain, train, evolve):
    app.command()(command)
app.add_typer(layout, name="layout")


def main() -> None:
    """Run the command, and turn what it raises into one line and an exit status."""
    keep_freed_memory()
    sweep_seldom()
    atexit.register(gc.freeze)
    log = logging.getLogger("tallyhand")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    signal.signal(signal.SIGTERM, _interrupt)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        app()
    except InputError as error:
        log.error("tallyhand: %s", error)
        sys.exit(2)
    except OSError as error:
        sys.exit(f"tallyhand: stopped early: {error}. The same command goes on from here.")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            sys.exit("tallyhand: stopped early. The same command goes on from here.")
        raise


def _interrupt(number: int, frame: FrameType | None) -> None:
    # Dask's threads complain of whatever they were in the middle of.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    raise KeyboardInterrupt
