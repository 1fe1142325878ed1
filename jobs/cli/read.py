"""`tallyhand read`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from tallyhand.pipeline.base import InputError

from .options import Layouts, ModelFolder, ReaderName, Scheduler, Workers
from .report import print_rehearsal, print_status
from .settings import load_settings, table_of

_UNITS = {"h": 3600, "m": 60, "s": 1}
_NIGHTLY, _CLUSTERS, _STORES = "Nightly runs", "Clusters", "Object stores and servers"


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


def _flag(name: str, says: str, panel: str | None = _NIGHTLY) -> typer.models.OptionInfo:
    return typer.Option(name, help=says, rich_help_panel=panel, show_default=False)


def _pairs(says: str, panel: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="KEY=VALUE", help=says, rich_help_panel=panel)


def _pem(says: str) -> typer.models.OptionInfo:
    return typer.Option(exists=True, dir_okay=False, help=says, rich_help_panel=_CLUSTERS)


def read(
    context: typer.Context,
    out: Annotated[str, typer.Option(metavar="DIR", help="The result folder.")],
    archive: Annotated[
        str | None,
        typer.Argument(
            metavar="INPUT",
            help="A folder, a scan, a ZIP or TAR, an fsspec URL, a IIIF manifest, or a Parquet "
            "table of images.",
        ),
    ] = None,
    layout: Layouts = None,
    reader: ReaderName = None,
    model: ModelFolder = None,
    alphabet: Annotated[
        str | None, typer.Option(metavar="NAME", help="digits, or letters for capitals.")
    ] = None,
    max_error: Annotated[
        float | None,
        typer.Option(help="The share of accepted fields that may be wrong: 0.01 at first."),
    ] = None,
    fields: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="Only these fields; or numbers, words, ticks, all."),
    ] = None,
    segments: Annotated[
        bool | None,
        _flag(
            "--segments/--no-segments", "Also write each character's box, ink and skeleton.", None
        ),
    ] = None,
    learn: Annotated[
        bool | None,
        _flag(
            "--learn/--no-learn", "First learn this archive's hands; no labels are needed.", None
        ),
    ] = None,
    relearn: Annotated[
        bool, _flag("--relearn", "Learn anew, with your corrections, and read all again.", None)
    ] = False,
    force: Annotated[bool, _flag("--force", "Go on even if pages lose readings.", None)] = False,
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
    jobqueue: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Run the workers as jobs of slurm, pbs, sge or lsf.",
            rich_help_panel=_CLUSTERS,
        ),
    ] = None,
    jobqueue_option: Annotated[
        list[str] | None, _pairs("Such as cores, walltime, queue or max-jobs.", _CLUSTERS)
    ] = None,
    tls_ca_file: Annotated[Path | None, _pem("For a tls:// scheduler: the authority.")] = None,
    tls_cert: Annotated[Path | None, _pem("This client's certificate.")] = None,
    tls_key: Annotated[Path | None, _pem("Its key, unless the certificate holds it.")] = None,
    anonymous: Annotated[bool, _flag("--anonymous", "INPUT is a public bucket.", _STORES)] = False,
    input_option: Annotated[
        list[str] | None, _pairs("For INPUT's fsspec driver; or rate, for IIIF.", _STORES)
    ] = None,
    out_option: Annotated[list[str] | None, _pairs("For the result folder's.", _STORES)] = None,
) -> None:
    """Read an archive into Parquet. Running it again reads only what is new or changed.

    The folder remembers its input, layouts and settings, and uses them where none are given.
    """
    from tallyhand.jobs.read import read_archive

    _use_tls({"ca-file": tls_ca_file, "client.cert": tls_cert, "client.key": tls_key}, scheduler)
    public = {"token": "anon"} if str(archive).startswith(("gs:", "gcs:")) else {"anon": True}
    status = read_archive(
        archive,
        out,
        layouts=layout or (),
        reader=reader,
        model=model,
        max_error=max_error,
        alphabet=alphabet,
        fields=fields,
        segments=segments,
        learn=learn,
        relearn=relearn,
        force=force,
        retry_failed=retry_failed,
        prune=prune,
        dry_run=dry_run,
        time_limit=time_limit,
        page_timeout=page_timeout,
        device=device,
        workers=workers,
        scheduler=scheduler,
        wait_for_workers=wait_for_workers,
        jobqueue=jobqueue,
        jobqueue_options=table_of(context, "jobqueue_option", jobqueue_option),
        input_options=(public if anonymous else {})
        | table_of(context, "input_option", input_option),
        out_options=table_of(context, "out_option", out_option),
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
