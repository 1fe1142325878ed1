"""`tallyhand read`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from tallyhand.pipeline.base import InputError

from .options import Alphabet, Layouts, MaxError, ModelFolder, ReaderName, Scheduler, Workers
from .report import print_rehearsal, print_status
from .settings import load_settings

_UNITS = {"h": 3600, "m": 60, "s": 1}
_NIGHTLY, _CLUSTERS = "Nightly runs", "Clusters"


def _seconds(text: str) -> float:
    """`6h`, `1h30m`, `6:00:00`, or plain seconds."""
    text, number = str(text).lower().replace(" ", ""), r"(\d+(?:\.\d+)?)"
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text):
        text = "{}h{}m{}s".format(*clock.groups())
    if not re.fullmatch(rf"{number}|({number}[hms])+", text):
        raise typer.BadParameter(f"{text!r} is no time such as 6h, 1h30m or 90s")
    return sum(float(n) * _UNITS.get(u, 1) for n, u in re.findall(rf"{number}([hms]?)", text))


def _time(says: str, panel: str) -> typer.models.OptionInfo:
    return typer.Option(parser=_seconds, metavar="TIME", help=says, rich_help_panel=panel)


def _flag(name: str, says: str) -> typer.models.OptionInfo:
    return typer.Option(name, help=says, rich_help_panel=_NIGHTLY)


def _pem(says: str) -> typer.models.OptionInfo:
    return typer.Option(exists=True, dir_okay=False, help=says, rich_help_panel=_CLUSTERS)


def read(
    archive: Annotated[
        str,
        typer.Argument(
            metavar="INPUT",
            help="A folder, a scan, a ZIP or TAR, an fsspec URL, or a Parquet table of images.",
        ),
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="The result folder.")],
    layout: Layouts = None,
    reader: ReaderName = None,
    model: ModelFolder = None,
    alphabet: Alphabet = "digits",
    max_error: MaxError = 0.01,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            is_eager=True,
            callback=load_settings,
            help="Take these options, and input, from a TOML file.",
            rich_help_panel=_NIGHTLY,
        ),
    ] = None,
    retry_failed: Annotated[bool, _flag("--retry-failed", "Try the failed pages again.")] = False,
    prune: Annotated[bool, _flag("--prune", "Drop the results of files that are gone.")] = False,
    dry_run: Annotated[bool, _flag("--dry-run", "Say what would be done; write nothing.")] = False,
    time_limit: Annotated[float | None, _time("Stop cleanly after, say, 6h.", _NIGHTLY)] = None,
    page_timeout: Annotated[float, _time("Restart a worker stuck on a page.", _CLUSTERS)] = 300,
    wait_for_workers: Annotated[
        float | None, _time("How long a scheduler may have none: 60s if not given.", _CLUSTERS)
    ] = None,
    device: Annotated[
        str, typer.Option(metavar="NAME", help="cpu or cuda.", rich_help_panel=_CLUSTERS)
    ] = "cpu",
    tls_ca_file: Annotated[Path | None, _pem("For a tls:// scheduler: the authority.")] = None,
    tls_cert: Annotated[Path | None, _pem("This client's certificate.")] = None,
    tls_key: Annotated[Path | None, _pem("Its key, unless the certificate holds it.")] = None,
) -> None:
    """Read an archive into Parquet. Running it again reads only what is new or changed."""
    from tallyhand.jobs.read import read_archive

    _use_tls({"ca-file": tls_ca_file, "client.cert": tls_cert, "client.key": tls_key}, scheduler)
    status = read_archive(
        archive,
        out,
        layouts=layout or (),
        reader=reader,
        model=model,
        max_error=max_error,
        alphabet=alphabet,
        retry_failed=retry_failed,
        prune=prune,
        dry_run=dry_run,
        time_limit=time_limit,
        page_timeout=page_timeout,
        device=device,
        workers=workers,
        scheduler=scheduler,
        wait_for_workers=wait_for_workers,
        progress=True,
    )
    if dry_run:
        print_rehearsal(status, prune)
        return
    print_status(status)
    if status["last_run"]["outcome"] != "done":
        raise typer.Exit(1)
    if status["problems"] or status["last_run"]["files_unreachable"]:
        raise typer.Exit(3)


def _use_tls(files: dict[str, Path | None], scheduler: str | None) -> None:
    if given := {f"distributed.comm.tls.{key}": str(file) for key, file in files.items() if file}:
        if scheduler is None:
            raise InputError("the --tls options need a --scheduler")
        import dask

        dask.config.set({**given, "distributed.comm.require-encryption": True})
