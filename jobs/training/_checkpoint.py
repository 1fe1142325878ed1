"""The state from which an interrupted training goes on."""

import json
from pathlib import Path

import safetensors
import safetensors.torch

from tallyhand.jobs.training._optimiser import Optimiser
from tallyhand.pipeline._errors import InputError
from tallyhand.pipeline._storage import locate, write_whole

_FILE = "checkpoint.safetensors"
_FORMAT_VERSION = 1


class Checkpoint:
    """`plan` is all that decides the result; a checkpoint of another plan is left alone."""

    def __init__(self, folder: Path, plan: dict) -> None:
        self._path, self._plan = folder / _FILE, json.loads(json.dumps(plan))
        self.lessons_done = 0
        if self._path.exists():
            self.lessons_done = self._check()
        elif folder.exists() and (
            not folder.is_dir() or any(p.name[0] != "." for p in folder.iterdir())
        ):
            raise InputError(f"{folder}: already holds something else; name a new or empty folder")

    def restore(self, learner: Optimiser) -> None:
        if self.lessons_done:
            learner.restore(safetensors.torch.load_file(self._path))

    def claim(self) -> None:
        """Mark the folder as this plan's, where the state is kept in other files."""
        self._write({}, 0)

    def save(self, learner: Optimiser, lessons_done: int) -> None:
        self._write(learner.state(), lessons_done)

    def _write(self, state: dict, lessons_done: int) -> None:
        note = {"format_version": _FORMAT_VERSION, "lessons_done": lessons_done, "plan": self._plan}
        data = safetensors.torch.save(state, {"tallyhand": json.dumps(note)})
        write_whole(*locate(self._path), data)
        self.lessons_done = lessons_done

    def _check(self) -> int:
        try:
            with safetensors.safe_open(self._path, "pt") as file:
                note = json.loads(file.metadata()["tallyhand"])
        except (safetensors.SafetensorError, TypeError, KeyError, ValueError) as error:
            raise InputError(f"{self._path}: damaged, or not a Tallyhand checkpoint") from error
        if note["format_version"] > _FORMAT_VERSION:
            raise InputError(f"{self._path}: written by a newer Tallyhand")
        for key in note["plan"] | self._plan:
            if note["plan"].get(key) != (value := self._plan.get(key)):
                raise InputError(
                    f"{self._path.parent}: holds a training that differs in its {key}: "
                    f"{note['plan'].get(key)} there, {value} now; name another folder"
                )
        return int(note["lessons_done"])
