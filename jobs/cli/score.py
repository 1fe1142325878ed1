"""`tallyhand score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from tallyhand import jobs

from .options import Alphabet, Folder, Json
from .report import harmless

_BY_FIELD = {
    "right": "exact_share",
    "letters wrong": "letter_error_rate",
    "accepted": "accepted_share",
    "wrong among them": "error_among_accepted",
}


def score(
    folder: Folder,
    truth: Annotated[
        Path,
        typer.Argument(
            help="A CSV or XLSX of source, page, field, row, and digits or written and meaning; "
            "or labelled Parquet."
        ),
    ],
    split: Annotated[str | None, typer.Option(help="Only the truth's rows of this split.")] = None,
    by_value: Annotated[bool, typer.Option("--by-value", help="Take 007 for 7.")] = False,
    alphabet: Alphabet = "digits",
    as_json: Json = False,
) -> None:
    """Compare a result folder with the truth."""
    found = jobs.score_results(folder, truth, split=split, by_value=by_value, alphabet=alphabet)
    if as_json:
        typer.echo(json.dumps(found, indent=2))
    else:
        print_score(found)


def print_score(score: dict) -> None:
    """What `score_results` gives, for people."""

    def of(share: str, count: str) -> str:
        return f"{_percent(score[share])} of {score[count]:,}"

    lines = {
        "Written fields exactly right": (
            f"{_percent(score['exact_share'])} ({score['exact']:,} of {score['written']:,})"
        ),
        "Digit error rate": _percent(score["digit_error_rate"]),
        "Meaning right": score["meanings"] and of("meaning_right_share", "meanings"),
        "Letters wrong": (rate := score["letter_error_rate"]) is not None and _percent(rate),
        "Written fields called blank": _percent(score["written_called_blank"]),
        "Blank fields called blank": of("blanks_called_blank", "blanks"),
        "Marks accepted as numbers": of("marks_accepted", "marks"),
        "Accepted though marked '!'": score["voids"] and of("voids_accepted", "voids"),
        "Written fields accepted": _percent(score["accepted_share"]),
        "Wrong among accepted": _percent(score["error_among_accepted"]),
    }
    for label in filter(lines.get, lines):
        typer.echo(f"{label:<30}{lines[label]}")
    if len(score["by_field"]) > 1:
        _print_fields(score["by_field"])
    typer.echo("\nConfidence at least   accepted   wrong among them")
    for step in score["by_confidence"]:
        share, error = _percent(step["accepted_share"]), _percent(step["error_among_accepted"])
        typer.echo(f"{step['at_least']:>19.3f}{share:>11}{error:>19}")
    if score["unscored"]:
        typer.echo(f"\nFields not scored, because their truth is '?': {score['unscored']:,}")
    if score["not_in_results"]:
        typer.echo(
            f"\nFields not scored, because the results lack them: {score['not_in_results']:,}"
        )
        for name, count in score["lacking"].items():
            typer.echo(harmless(f"{count:>7,}  {name}"))


def _print_fields(by_field: dict[str, dict]) -> None:
    has_words = any(each["letter_error_rate"] is not None for each in by_field.values())
    shown = {title: key for title, key in _BY_FIELD.items() if has_words or "letter" not in key}
    width = max(len("Field"), *map(len, by_field))
    typer.echo(f"\n{'Field':<{width}}   written" + "".join(f"   {title:>6}" for title in shown))
    for name, each in by_field.items():
        figures = (f"   {_percent(each[key]):>{max(len(t), 6)}}" for t, key in shown.items())
        typer.echo(harmless(f"{name:<{width}}{each['written']:>10,}{''.join(figures)}"))


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
