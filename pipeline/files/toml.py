"""Users' TOML, in which a Windows path may stand in double quotes."""

import re
import tomllib
from pathlib import Path

from tallyhand.pipeline.base import InputError

_PIECE = re.compile(
    r"""
    \#.* | '''(?s:.*?)''' | \"\"\"(?s:\\.|[^\\])*?\"\"\" | '[^'\n]*'
    | (?P<lead>\b(?P<key>[\w-]++)[ \t]*=[ \t]*)?
      "(?!"")(?P<body>[A-Za-z]:\\[^"\n]* | (?:\\.|[^"\\\n])*+ | [^"\n]*\\)"
    """,
    re.VERBOSE,
)
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_CONTROL = re.compile(r"\\[btnfr]")
_LIKE_A_PATH = re.compile(r"([A-Za-z]:|\.\.?|~)\\.*|\\\\[\w.-]+\\\w.*|.*[^\\]\.[A-Za-z]\w{1,7}")
_NEVER_PATHS = ("name", "pattern")


def parse_toml(text: str, path: Path) -> dict:
    """As if the file at `path` held `text`. An error names the file, the line and the cause."""
    try:
        return tomllib.loads(escaped_paths(text))
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        hint = "; put text with a backslash in 'single quotes'" * ("\\" in line)
        if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
            hint = "; a word processor has curled its quotes: type straight ones"
        elif "\xa0" in line:
            hint = "; the line holds a no-break space: type a plain one"
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from error


def escaped_paths(text: str) -> str:
    """With the backslashes of Windows paths doubled, as TOML wants them. All else stays."""
    return _PIECE.sub(_escaped, text) if "\\" in text else text


def _escaped(piece: re.Match) -> str:
    body, key = piece["body"], piece["key"]
    if not body or key in _NEVER_PATHS or '"' in body:
        return piece[0]
    single = body.replace("\\\\", "")
    is_invalid, is_path = "\\" in _ESCAPE.sub("", single), bool(_LIKE_A_PATH.fullmatch(body))
    # `scans\reel` is valid TOML, but no file's name holds a carriage return.
    if (is_invalid or _CONTROL.search(single)) and (is_path or key or is_invalid):
        share = "\\\\" * body.startswith("\\\\")
        doubled = re.sub(r"\\+", r"\\\\", body)
        return f'{piece["lead"] or ""}"{share}{doubled}"'
    return piece[0]
