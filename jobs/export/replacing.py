"""Overwriting only what is still as an export wrote it. Anything else is kept as a backup."""

import hashlib
import itertools
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from tallyhand.pipeline.files import drafted

RECORD_FILE = ".tallyhand-exports.json"
_FORMAT_VERSION = 1

_log = logging.getLogger("tallyhand")


class Replacer:
    """Writes files below one folder, and on leaving its context notes their digests there.

    The note lies beside the files, not in the result folder, which may be made anew or be
    read-only. To lose it costs one needless backup.
    """

    def __init__(self, home: Path) -> None:
        self._home, self._written = home, dict[str, str]()
        self._before = self._recorded()
        self.backups: list[str] = []

    @contextmanager
    def draft(self, name: str) -> Iterator[Path]:
        """A file to write, which becomes `name` once it is whole."""
        target = self._home / name
        with drafted(target) as draft:
            yield draft
            digest = _digest(draft)
            if target.is_file() and _digest(target) not in (self._before.get(name), digest):
                self._keep(target)
        self._written[name] = digest

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._written:
            # Read again, since another export may have written here meanwhile.
            files = self._recorded() | self._written
            with suppress(OSError), drafted(self._home / RECORD_FILE) as draft:
                draft.write_text(json.dumps({"format_version": _FORMAT_VERSION, "sha256": files}))

    def _keep(self, target: Path) -> None:
        names = (target.with_stem(f"{target.stem}.backup-{n}") for n in itertools.count(1))
        backup = target.rename(next(name for name in names if not name.exists()))
        self.backups.append(str(backup))
        _log.warning("%s was not as an export had left it, so it is kept as %s", target, backup)

    def _recorded(self) -> dict[str, str]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self._home / RECORD_FILE).read_bytes())
            if record["format_version"] == _FORMAT_VERSION:
                return dict(record["sha256"])
        return {}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
