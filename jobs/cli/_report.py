"""Summaries for people. Scripts take `--json`."""

import typer


def print_status(status: dict) -> None:
    for name in ("pages", "fields"):
        counts = status[name]
        parts = ", ".join(f"{count:,} {key}" for key, count in counts.items())
        typer.echo(f"{name.capitalize() + ':':<8}{sum(counts.values()):,} ({parts})")
    for page in status["problems"]:
        cause = page["error"] or "matches no layout"
        typer.echo(_harmless(f"  {page['status']}: {page['source']}, page {page['page']}: {cause}"))
    if more := status["pages"]["failed"] + status["pages"]["no_match"] - len(status["problems"]):
        typer.echo(f"  and {more:,} more, in the pages table")
    _print_assurance(status["confidence"], status["last_run"])
    if (run := status["last_run"]) and run["finished"]:
        typer.echo(
            f"Run {run['run']} read {run['pages_read']:,} pages, skipped {run['pages_skipped']:,} "
            f"that were done, and ignored {run['files_ignored']:,} files that are no scans."
        )
    elif run:
        typer.echo(f"Run {run['run']} is still going, or stopped early: read again to finish it.")
    folder = status["folder"].rstrip("/")
    typer.echo(_harmless(f"Results: {folder}/readings and {folder}/pages"))


def _print_assurance(confidence: dict, run: dict | None) -> None:
    risk = confidence["expected_error_among_accepted"]
    if risk is not None:
        typer.echo(f"By their own confidence, {risk:.2%} of the accepted fields are wrong.")
    if confidence["unlike_calibration"]:
        typer.echo(
            "Warning: this archive looks unlike the calibration data. Its mean confidence is "
            f"{confidence['mean']:.0%}, against {confidence['usual']:.0%} or more there, so more "
            "accepted fields may be wrong than that says."
        )
    if confidence["unlike_calibration"] or (run and (risk or 0) > run["max_error"]):
        typer.echo(
            "To check: copy 300 accepted fields, chosen at random, from the scans into a CSV of "
            "source, page, field, row and digits, and run `tallyhand score` with it. A lower "
            "--max-error then decides again without reading any image."
        )


def print_score(score: dict) -> None:
    blanks_found = _percent(score["blanks_called_blank"])
    lines = {
        "Written fields exactly right": (
            f"{_percent(score['exact_share'])} ({score['exact']:,} of {score['written']:,})"
        ),
        "Digit error rate": _percent(score["digit_error_rate"]),
        "Written fields called blank": _percent(score["written_called_blank"]),
        "Blank fields called blank": f"{blanks_found} of {score['blanks']:,}",
        "Marks accepted as numbers": f"{_percent(score['marks_accepted'])} of {score['marks']:,}",
        "Written fields accepted": _percent(score["accepted_share"]),
        "Wrong among accepted": _percent(score["error_among_accepted"]),
    }
    for label, figure in lines.items():
        typer.echo(f"{label:<30}{figure}")
    typer.echo("\nConfidence at least   accepted   wrong among them")
    for step in score["by_confidence"]:
        share, error = _percent(step["accepted_share"]), _percent(step["error_among_accepted"])
        typer.echo(f"{step['at_least']:>19.3f}{share:>11}{error:>19}")
    if score["unscored"]:
        typer.echo(f"\nNot scored, because their truth is '?': {score['unscored']:,} fields")
    if score["not_in_results"]:
        typer.echo(
            f"\nNot scored, because the results lack them: {score['not_in_results']:,} fields"
        )


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _harmless(line: str) -> str:
    """A file's name must not steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
