"""`tallyhand train`."""

from pathlib import Path
from typing import Annotated

import typer

from tallyhand import jobs
from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.readers import PAPER_READERS

from .options import Alphabet


def train(
    labelled: Annotated[
        list[Path],
        typer.Argument(
            help="Parquet tables, folders with a CSV or XLSX of labels, or ALTO or PAGE XML."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL_DIR", help="The model's folder.")],
    reader: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="network, if not given; skeleton for the model of all the papers' readers; "
            "recogniser, for digits and letters; glance, for its tiny copy; or combined, to "
            "calibrate it for the network that --from names.",
        ),
    ] = None,
    alphabet: Alphabet = "digits",
    unseen: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="LABELLED", help="A whole archive to calibrate on, and not learn from."
        ),
    ] = None,
    parts: Annotated[
        Path | None,
        typer.Option(metavar="MODEL_DIR", help="For combined: a skeleton model, to cut with too."),
    ] = None,
    recogniser: Annotated[
        Path | None,
        typer.Option(metavar="MODEL_DIR", help="For combined and glance: your own recogniser."),
    ] = None,
    glance: Annotated[
        Path | None, typer.Option(metavar="MODEL_DIR", help="For combined: your own first voice.")
    ] = None,
    words: Annotated[
        list[Path] | None,
        typer.Option(metavar="LABELLED", help="For the recogniser: a set of labelled words."),
    ] = None,
    fonts: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For recogniser and glance: fonts to make examples with."),
    ] = None,
    templates: Annotated[
        str | None,
        typer.Option(metavar="STORE", help="Evolved templates for multi-module, for the shipped."),
    ] = None,
    start_from: Annotated[
        Path | None, typer.Option("--from", metavar="MODEL_DIR", help="Start from this model.")
    ] = None,
    examples: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many to learn from: 900,000, or 200,000 for recogniser and glance."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Train a reader. The same command goes on after an interruption."""
    reader = reader or ("junction" if alphabet == "letters" else "network")
    kind = "skeleton" if reader in PAPER_READERS else reader
    if kind not in ("network", "skeleton", "recogniser", "glance", "combined"):
        raise InputError(
            f"cannot train {reader!r}: choose network, skeleton, recogniser, glance or "
            "combined, or run `evolve`"
        )
    for option, given, needs in (
        ("--templates", templates, ["skeleton"]),
        ("--alphabet", alphabet != "digits", ["skeleton"]),
        ("--parts", parts, ["combined"]),
        ("--recogniser", recogniser, ["combined", "glance"]),
        ("--glance", glance, ["combined"]),
        ("--words", words, ["recogniser"]),
        ("--fonts", fonts, ["recogniser", "glance"]),
        ("--unseen", unseen, ["network", "combined"]),
    ):
        if given and kind not in needs:
            raise InputError(f"{option} needs --reader {' or '.join(needs)}: {reader} uses none")
    common: dict = {"labelled": labelled, "out": out, "seed": seed}
    learning: dict = {"start_from": start_from} | ({"examples": examples} if examples else {})
    if kind == "combined":
        voices: dict = {
            "network": start_from,
            "parts": parts,
            "recogniser": recogniser,
            "glance": glance,
        }
        jobs.train_combined(**voices, unseen=unseen or (), **common)
    elif kind == "recogniser":
        jobs.train_recogniser(words=words or (), fonts=fonts, **learning, **common)
    elif kind == "glance":
        jobs.train_glance(teacher=recogniser, fonts=fonts, **learning, **common)
    elif kind == "network":
        jobs.train_network(**learning, unseen=unseen or (), **common)
    else:
        common |= {"templates": templates, "alphabet": alphabet}
        jobs.train_parts(**learning, **common)
    letters = " --alphabet letters" * (alphabet == "letters")
    if kind in ("recogniser", "glance"):
        advice = f"make a model to read with by train --reader combined --{kind} {out}"
        typer.echo(f"The {kind} is in {out}; {advice}")
    else:
        typer.echo(
            f"The model is in {out}; read with it by --reader {reader} --model {out}{letters}"
        )
