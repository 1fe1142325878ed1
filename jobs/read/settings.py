"""What a call asks for, with whatever it leaves out taken from the folder's last call."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from tallyhand.jobs.results import (
    ResultFolder,
    remember,
    remembered_layouts,
    remembered_settings,
    run_records,
)
from tallyhand.pipeline.base import InputError, is_masked
from tallyhand.pipeline.files import address_of, shown
from tallyhand.pipeline.layout import Layout, load_layout, ready_names
from tallyhand.pipeline.page import Recipe, load_recipe

_DEFAULTS = {"max_error": 0.01, "alphabet": "digits", "fields": [], "segments": False}
# Any other option of a store may be a secret.
_HARMLESS_OPTIONS = ("anon", "endpoint_url", "profile", "requester_pays", "rate")

_log = logging.getLogger("tallyhand")


@dataclass(frozen=True, repr=False)
class Settings:
    """None, and no layouts, stand for what was not given."""

    input: str | Path | None = None
    input_options: Mapping | None = None
    layouts: Sequence[str | Path | Layout] = ()
    reader: str | None = None
    model: str | Path | None = None
    alphabet: str | None = None
    max_error: float | None = None
    fields: Sequence[str] | None = None
    segments: bool | None = None
    learn: bool | None = None
    _files: dict[str, str] = field(default_factory=dict)
    """By the name of each layout that is the folder's copy, where its file was."""

    def completed(self, folder: ResultFolder) -> Self:
        """With the folder's own settings, and then the defaults, for what was not given."""
        own = remembered_settings(folder) or _of_older_folder(folder, self)
        taken = {
            name: own[name]
            for name in self._left_out(own)
            if own.get(name) not in (None, [], {}, _DEFAULTS.get(name, False))
        }
        for name in (name for name in ("input", "model") if is_masked(taken.get(name, ""))):
            raise InputError(
                f"{folder.place}: keeps no password or signature; give its {name} again, in full: "
                f"{taken[name]}"
            )
        if self.input is None and "input" not in taken:
            raise InputError(f"{folder.place}: has not been read into before; give the INPUT")
        if "model" in taken and "://" not in taken["model"] and not Path(taken["model"]).exists():
            raise InputError(
                f"{folder.place}: was read with the model {taken['model']}, which is gone; give "
                "--model, or --reader for a shipped one"
            )
        if taken:
            said = ", ".join(f"{name} {_plainly(value)}" for name, value in taken.items())
            _log.info("As last time: %s", said)
        defaults = {name: value for name, value in _DEFAULTS.items() if getattr(self, name) is None}
        files: dict[str, str] = {}
        given = _recalled(folder, taken["layouts"], files) if "layouts" in taken else self.layouts
        layouts = [each for each in given if each != "none" or Path(each).is_file()]
        changes: dict = defaults | taken | {"layouts": layouts, "_files": files}
        return replace(self, **changes)

    def recipe(self) -> Recipe:
        """Of completed settings."""
        assert self.max_error is not None and self.alphabet is not None
        fields = () if [*(self.fields or ())] == ["all"] else self.fields or ()
        chosen = self.reader, self.model, self.layouts, self.max_error, self.alphabet
        return load_recipe(*chosen, fields, bool(self.segments))

    def keep(self, folder: ResultFolder, recipe: Recipe) -> None:
        """For the next call, without secrets."""
        options = (self.input_options or {}).items()
        kept = {
            "input": shown(address_of(str(self.input))),
            "input_options": {
                name: value
                for name, value in options
                if name in _HARMLESS_OPTIONS and shown(str(value)) == str(value)
            },
            "layouts": [*map(self._origin, self.layouts)],
            "model": self.model and shown(address_of(self.model)),
            "fields": [*recipe.fields],
            **{
                n: getattr(self, n)
                for n in ("reader", "alphabet", "max_error", "segments", "learn")
            },
        }
        remember(folder, kept, recipe.layouts)

    def _origin(self, layout: str | Path | Layout) -> dict:
        if isinstance(layout, Layout):
            return {"name": layout.name, "file": self._files.get(layout.name)}
        if not Path(layout).is_file():
            return {"ready": str(layout)}
        return {"name": load_layout(layout).name, "file": str(Path(layout).absolute())}

    def _left_out(self, own: dict) -> list[str]:
        names = ["input", "max_error", "alphabet", "segments", "learn"]
        if self.input is None or shown(address_of(self.input)) == own.get("input"):
            names.append("input_options")
        # A model belongs to its reader, and both to their alphabet.
        if not (self.reader or self.model) and self.alphabet in (None, own.get("alphabet")):
            names += ["reader", "model"]
        names += ["fields"] * ([*self.layouts] != ["none"])
        return [n for n in names if getattr(self, n) is None] + ["layouts"] * (not self.layouts)


def _recalled(
    folder: ResultFolder, layouts: list[dict], files: dict[str, str]
) -> list[str | Layout]:
    """Each one's file if that is still there, since it may have been edited; else its copy."""
    found: list[str | Layout] = []
    for each in layouts:
        if "ready" in each or (each["file"] and Path(each["file"]).is_file()):
            found.append(each.get("ready") or each["file"])
        elif copy := remembered_layouts(folder).get(each["name"]):
            found.append(copy)
            files[copy.name] = each["file"]
        else:
            raise InputError(f"{folder.place}: its layout {each['name']!r} is gone; give --layout")
    return found


def _of_older_folder(folder: ResultFolder, given: Settings) -> dict:
    """Its last run's record names no file but the input, so only ready layouts can be found."""
    if not (runs := run_records(folder, 1)):
        return {}
    last, own = runs[0], {"input": runs[0].get("input_url") or runs[0].get("input")}
    if last.get("layouts") and not given.layouts:
        ready = (name for name in ready_names() if load_layout(name).name in last["layouts"])
        own["layouts"] = [{"ready": name} for name in ready]
    if given.input is None:  # a call with an INPUT does there what it always did
        own |= {name: last.get(name) for name in ("reader", "alphabet", "max_error")}
    return own


def _plainly(value: Any) -> str:
    if isinstance(value, list):
        return " and ".join(map(_plainly, value))
    if isinstance(value, dict):
        return str(value.get("ready") or value.get("name") or " and ".join(value))
    return "on" if value is True else str(value)
