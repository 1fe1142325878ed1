"""`--settings`: a command's options from a TOML file. The command line comes first."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import typer

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import parse_toml, read_text

_MAX_BYTES = 1_000_000
_TABLES = ("input", "out", "jobqueue")
_ALWAYS_TEXT = ("key", "secret", "token", "password", "username", "walltime", "account", "queue")
_NAMES = {"input": "archive", "layouts": "layout"} | {
    f"{name}_options": f"{name}_option" for name in _TABLES
}
_PATHS = ("archive", "out", "model", "tls_ca_file", "tls_cert", "tls_key")
_PATHS_OR_NAMES = ("layout", "scheduler")


def load_settings(context: typer.Context, path: Path | None) -> None:
    """Make what the file says the command's defaults."""
    if path is None:
        return
    content = parse_toml(read_text(path, _MAX_BYTES), path)
    options = {option.name: option for option in context.command.params}
    del options["settings"]
    context.default_map = {}
    for key, value in content.items():
        name = _NAMES.get(name := key.replace("-", "_"), name)
        if name not in options:
            raise InputError(f"{path}: {key}: is not an option of `tallyhand {context.info_name}`")
        if name.endswith("_option") and isinstance(value, dict):
            context.meta[name] = value
            continue
        values = value if isinstance(value, list) and options[name].multiple else [value]
        if not all(isinstance(each, str | int | float) for each in values):
            raise InputError(f"{path}: {key}: must be one text, number, true or false")
        texts = [_beside(path, name, str(each)) for each in values]
        context.default_map[name] = texts if options[name].multiple else texts[0]
        try:
            options[name].process_value(context, context.default_map[name])
        except typer.BadParameter as error:
            raise InputError(f"{path}: {key}: {error.message}") from error


def table_of(context: typer.Context, name: str, pairs: Sequence[str] | None) -> dict:
    """The settings file's table of that name, with each `KEY=VALUE` of the command line on top."""
    table = dict(context.meta.get(name, {}))
    for key, equals, text in (pair.partition("=") for pair in pairs or ()):
        if not (key and equals):  # which is not quoted, since it may be a secret
            raise InputError(f"--{name.replace('_', '-')} takes KEY=VALUE")
        table[key] = text
        if key not in _ALWAYS_TEXT:
            with suppress(ValueError):
                table[key] = json.loads(text.lower() if text in ("True", "False") else text)
    return table


def _beside(file: Path, name: str, value: str) -> str:
    """A scheduled job has no working directory to speak of."""
    if "://" in value or name not in _PATHS + _PATHS_OR_NAMES:
        return value
    path = file.parent / Path(value).expanduser()
    is_path = name in _PATHS or path.is_file() or path.suffix in (".toml", ".json")
    return str(path) if is_path else value
