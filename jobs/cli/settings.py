"""`--settings`: a command's options from a TOML file. The command line comes first."""

import tomllib
from pathlib import Path

import typer

from tallyhand.pipeline.base import InputError
from tallyhand.pipeline.files import read_text

_MAX_BYTES = 1_000_000
_NAMES = {"input": "archive", "layouts": "layout"}
_PATHS = ("archive", "out", "model", "tls_ca_file", "tls_cert", "tls_key")
_PATHS_OR_NAMES = ("layout", "scheduler")


def load_settings(context: typer.Context, path: Path | None) -> None:
    if path is None:
        return
    try:
        content = tomllib.loads(read_text(path, _MAX_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "; put a Windows path in 'single quotes'" * ("\\" in read_text(path))
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from error
    options = {option.name: option for option in context.command.params}
    del options["settings"]
    context.default_map = {}
    for key, value in content.items():
        name = _NAMES.get(key, key.replace("-", "_"))
        if name not in options:
            raise InputError(f"{path}: {key}: is not an option of `tallyhand {context.info_name}`")
        values = value if isinstance(value, list) and options[name].multiple else [value]
        if not all(isinstance(each, str | int | float) for each in values):
            raise InputError(f"{path}: {key}: must be one text, number, true or false")
        texts = [_beside(path, name, str(each)) for each in values]
        context.default_map[name] = texts if options[name].multiple else texts[0]
        try:
            options[name].process_value(context, context.default_map[name])
        except typer.BadParameter as error:
            raise InputError(f"{path}: {key}: {error.message}") from error


def _beside(file: Path, name: str, value: str) -> str:
    """A scheduled job has no working directory to speak of."""
    if "://" in value or name not in _PATHS + _PATHS_OR_NAMES:
        return value
    path = file.parent / Path(value).expanduser()
    is_path = name in _PATHS or path.is_file() or path.suffix in (".toml", ".json")
    return str(path) if is_path else value
