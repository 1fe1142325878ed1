"""The command's entry point. Sub-commands import their jobs late, to keep `--help` quick."""

import atexit
import gc
import logging
import signal
import sys
from types import FrameType

import typer

from tallyhand.pipeline.base import InputError

from .demo import demo
from .evolve import evolve
from .explain import explain
from .layout import layout
from .read import read
from .results import score, status
from .review import adapt, export, review
from .train import train

_INTERRUPTED = 130  # typer's status for Ctrl-C
_OBJECTS_BETWEEN_SWEEPS = 50_000

app = typer.Typer(
    help="Read the handwritten numbers on scanned forms into Parquet.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (demo, read, status, review, export, adapt, score, explain, train, evolve):
    app.command()(command)
app.add_typer(layout, name="layout")


def main() -> None:
    # Sweeping the millions of objects that torch and numba import costs a second or two.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)
    log = logging.getLogger("tallyhand")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    signal.signal(signal.SIGTERM, _interrupt)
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
    raise KeyboardInterrupt
