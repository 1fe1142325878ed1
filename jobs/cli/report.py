"""Summaries for people. Scripts take `--json`."""

import typer

from tallyhand.pipeline.base import counted


def print_status(status: dict) -> None:
    """What `status` shows, and `read` at its end."""
    for name in ("pages", "fields"):
        counts = status[name]
        parts = ", ".join(f"{count:,} {key}" for key, count in counts.items())
        typer.echo(f"{name.capitalize() + ':':<8}{sum(counts.values()):,} ({parts})")
    for page in status["problems"]:
        cause = page["error"] or "matches no layout"
        typer.echo(harmless(f"  {page['status']}: {page['source']}, page {page['page']}: {cause}"))
    if more := status["pages"]["failed"] + status["pages"]["no_match"] - len(status["problems"]):
        typer.echo(f"  and {more:,} more, in the pages table")
    certificate = status["certificate"] or {"in_force": False, "lines": []}
    if not certificate["in_force"]:
        _print_assurance(status["confidence"], status["last_run"])
    for line in certificate["lines"]:
        typer.echo(harmless(line))
    _print_review(status["corrections"], status["audit"])
    for warning in status["warnings"]:
        typer.echo(f"Warning: {warning}.")
    if status["last_run"]:
        _print_run(status["last_run"])
    folder = status["folder"].rstrip("/")
    segments = f", {folder}/segments" * bool((status["last_run"] or {}).get("segments"))
    typer.echo(harmless(f"Results: {folder}/readings{segments} and {folder}/pages"))


def print_rehearsal(found: dict, prune: bool) -> None:
    """What a dry run found."""
    fate = "dropped" if prune else "kept until --prune"
    for name, line in {
        "to_read": f"{counted(found['files_to_read'], 'file')} would be read.",
        "vanished": f"{_files_are(found['files_vanished'])} gone; the results would be {fate}.",
    }.items():
        typer.echo(line)
        for source in found[f"first_{name}"]:
            typer.echo(harmless(f"  {source}"))
    typer.echo(
        f"{counted(found['pages_skipped'], 'page is', 'pages are')} done. Nothing was written."
    )


def _print_run(run: dict) -> None:
    if run["finished"]:
        typer.echo(
            f"Run {run['run']} read {counted(run['pages_read'], 'page')}, skipped "
            f"{counted(run['pages_skipped'], 'that was', 'that were')} done, and ignored "
            f"{counted(run['files_ignored'], 'file that is no scan', 'files that are no scans')}."
        )
    elif run.get("outcome") == "time limit":
        typer.echo(f"Run {run['run']} stopped at its time limit: read again to finish it.")
    else:
        typer.echo(f"Run {run['run']} is still going, or stopped early: read again to finish it.")
    for key, said in {
        "files_vanished": "gone; the results stay until --prune",
        "files_pruned": "gone, and the results were dropped",
        "files_unreachable": "out of reach, or failed by the machine; the rows stay,"
        " and the next run tries again",
    }.items():
        if run.get(key):
            typer.echo(f"{_files_are(run[key])} {said}.")


def _files_are(count: int) -> str:
    return counted(count, "file is", "files are")


def _print_review(corrections: dict | None, audit: dict | None) -> None:
    if corrections:
        counts = ", ".join(f"{count:,} {name}" for name, count in corrections.items() if count)
        typer.echo(f"Reviewed: {counts or 'none'}")
    if audit and audit["checked"]:
        low, high = audit["interval"]
        typer.echo(
            f"Audit: {audit['wrong']:,} of {audit['checked']:,} fields, drawn at random from "
            f"{audit['population']:,} accepted, are wrong: {audit['error_rate']:.2%} "
            f"(95% Wilson interval {low:.2%} to {high:.2%})."
        )
        if not audit["current"]:
            typer.echo("The accepted fields have changed since it was drawn: draw a new one.")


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
        if not (run or {}).get("learnt"):
            typer.echo("If the hand is unfamiliar, read again with --learn, which needs no labels.")
    if confidence["unlike_calibration"] or (run and (risk or 0) > run["max_error"]):
        typer.echo(
            "To check: `tallyhand certify` on this folder shows you a random sample of fields, and "
            "proves a bound on the error from your answers. The audit in `tallyhand review` only "
            "estimates it."
        )


def harmless(line: str) -> str:
    """A file's name must not steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line)
