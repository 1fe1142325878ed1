"""Changing a layout file's text no more than its content changes, so that comments stay.

The editor's draft has a list wherever the file has names. Each entry holds its `name`, the name
that it `was` saved under, and its other `keys`.
"""

import re
import tomllib
from collections.abc import Iterator, MutableMapping
from contextlib import suppress

import tomlkit

from tallyhand.pipeline.base import InputError

_GROUPS = ("fields", "tables", "columns")


def draft_of(content: dict) -> dict:
    """From a layout file's parsed content."""
    draft: dict = {"keys": {key: value for key, value in content.items() if key not in _GROUPS}}
    for group in _GROUPS:
        entries = content.get(group, {}).items()
        draft[group] = [{"name": name, "was": name, **draft_of(entry)} for name, entry in entries]
    return draft


def content_of(draft: dict) -> dict:
    """What the file should hold. A key whose value is None is left out."""
    content = {key: value for key, value in draft["keys"].items() if value is not None}
    for group in filter(draft.get, _GROUPS):
        names = [entry["name"] for entry in draft[group]]
        for name in (name for name in names if not name or names.count(name) > 1):
            raise InputError(f"two {group} are called {name!r}" if name else "a name is missing")
        content[group] = {entry["name"]: content_of(entry) for entry in draft[group]}
    return content


def rewritten(text: str, draft: dict) -> str:
    """The file's text, changed to hold the draft."""
    content, renamed = content_of(draft), [*_renames(draft, ())]
    # By way of spare names, since two entries may swap theirs.
    for number, (path, _) in enumerate(renamed):
        text = _rename(text, path, f"tallyhand-renaming-{number}")
    document = tomlkit.parse(text)
    spare = {path: f"tallyhand-renaming-{number}" for number, (path, _) in enumerate(renamed)}
    merge(document, content_of(_under_spare_names(draft, (), spare)))
    text = tomlkit.dumps(document)
    for number, (_, name) in reversed([*enumerate(renamed)]):
        text = text.replace(f"tallyhand-renaming-{number}", tomlkit.key(name).as_string())
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(text) == content:
            return text
    raise InputError("the file is arranged in a way that the editor cannot keep; edit it as text")


def merge(table: MutableMapping, content: dict, kind: str = "") -> None:
    """Make a tomlkit table hold `content`. `kind` says what the table is: `columns`, `column`."""
    for key in [key for key in table if key not in content]:
        del table[key]
    for key, value in content.items():
        if not isinstance(value, dict):
            if key not in table or table[key] != value:
                is_pattern = key == "pattern" and not re.search(r"['\x00-\x1f\x7f]", value)
                table[key] = tomlkit.string(value, literal=True) if is_pattern else value
        elif key in table:
            merge(table[key], value, key if not kind or kind == "table" else kind[:-1])
        else:
            inline = kind in ("fields", "columns") or isinstance(table, tomlkit.items.InlineTable)
            made = tomlkit.inline_table() if inline else tomlkit.table(not kind and key == "tables")
            merge(made, value, key if not kind or kind == "table" else kind[:-1])
            table[key] = made


def _renames(draft: dict, above: tuple) -> Iterator[tuple[tuple, str]]:
    """A table's columns come before the table itself."""
    for group in _GROUPS:
        for entry in (entry for entry in draft.get(group, ()) if entry.get("was")):
            yield from _renames(entry, path := (*above, group, entry["was"]))
            if entry["name"] != entry["was"]:
                yield path, entry["name"]


def _under_spare_names(draft: dict, above: tuple, spare: dict[tuple, str]) -> dict:
    def entry_of(group: str, entry: dict) -> dict:
        path = *above, group, entry.get("was")
        return _under_spare_names(entry, path, spare) | {"name": spare.get(path, entry["name"])}

    return draft | {group: [entry_of(group, e) for e in draft.get(group, ())] for group in _GROUPS}


def _rename(text: str, path: tuple, name: str) -> str:
    """tomlkit cannot rename a key. So each place where it may stand is tried, and parsed."""
    wanted = parent = tomllib.loads(text)
    for step in path[:-1]:
        parent = parent[step]
    parent[name] = parent.pop(path[-1])
    old = re.escape(path[-1])
    key = re.compile(rf"""(?<![\w-])("{old}"|'{old}'|{old})(?=\s*[=.\]])""")
    singly = (text[: found.start()] + name + text[found.end() :] for found in key.finditer(text))
    for attempt in (*singly, key.sub(name, text)):
        with suppress(tomllib.TOMLDecodeError):
            if tomllib.loads(attempt) == wanted:
                return attempt
    return text
