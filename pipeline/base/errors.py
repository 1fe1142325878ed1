"""Errors whose message is written for the user."""

import re

_LOGIN = re.compile(r"""[^\s/:"']+:(?!//)[^\s"'@]+@|(?<=://)[^\s/:"'@]+@""")
_QUERY = re.compile(r"""\?[^\s"'=]+=[^\s"']*""")


class InputError(ValueError):
    """A wrong call, layout, model or table. The message names the file and the cause."""

    def __init__(self, message: str = "") -> None:
        super().__init__(without_secrets(message) if "://" in message else message)


class DecodeError(ValueError):
    """A scan that cannot be turned into pixels. The caller knows, and adds, the file's name."""


def check_version(where: object, version: int, newest: int) -> None:
    """Refuse a stored file whose format `version` is past the `newest` that this release knows."""
    if version > newest:
        raise InputError(
            f"{where}: has format version {version}, which needs a newer Tallyhand; "
            f"this one knows up to {newest}"
        )


def without_secrets(text: str) -> str:
    """An address may carry a password before its host, or a signature in its query."""
    return _QUERY.sub("?***", _LOGIN.sub("***@", text))


def is_masked(address: str) -> bool:
    """Whether `without_secrets` took something out of it."""
    return "://" in address and ("***@" in address or "?***" in address)
