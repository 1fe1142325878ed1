"""The state from which an interrupted training goes on."""

import json
from pathlib import Path

import safetensors
import safetensors.torch

from tallyhand.pipeline.base import InputError, check_version
from tallyhand.pipeline.files import locate, write_whole

from .optimiser import Optimiser

_FILE = "checkpoint.safetensors"
_FORMAT_VERSION = 1


class Checkpoint:
    """`plan` is all that decides the result; a checkpoint of another plan is left alone."""

    def __init__(self, folder: Path, plan: dict) -> None:
        self._path, self._plan = folder / _FILE, json.loads(json.dumps(plan))
        self.batches_done = 0
        if self._path.exists():
            self.batches_done = self._check()
        elif folder.exists() and (
            not folder.is_dir() or any(p.name[0] != "." for p in folder.iterdir())
        ):
            raise InputError(f"{folder}: already holds something else; name a new or empty folder")

    def restore(self, learner: Optimiser) -> None:
        if self.batches_done:
            learner.restore(safetensors.torch.load_file(self._path))

    def claim(self) -> None:
        """Mark the folder as this plan's, where the state is kept in other files."""
        self._write({}, 0)

    def save(self, learner: Optimiser, batches_done: int) -> None:
        self._write(learner.state(), batches_done)

    def _write(self, state: dict, batches_done: int) -> None:
        note = {"format_version": _FORMAT_VERSION, "lessons_done": batches_done, "plan": self._plan}
        data = safetensors.torch.save(state, {"tallyhand": json.dumps(note)})
        write_whole(*locate(self._path), data)
        self.batches_done = batches_done

    def _check(self) -> int:
        try:
            with safetensors.safe_open(self._path, "pt") as file:
                note = json.loads(file.metadata()["tallyhand"])
        except (safetensors.SafetensorError, TypeError, KeyError, ValueError) as error:
            raise InputError(f"{self._path}: damaged, or not a Tallyhand checkpoint") from error
        check_version(self._path, note["format_version"], _FORMAT_VERSION)
        for key in note["plan"] | self._plan:
            if note["plan"].get(key) != (value := self._plan.get(key)):
                raise InputError(
                    f"{self._path.parent}: holds a training that differs in its {key}: "
                    f"{note['plan'].get(key)} there, {value} now; name another folder"
                )
        return int(note["lessons_done"])
