"""Stores that are reached over a network: asking again, and listing a folder whole."""

import errno
import posixpath
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

import fsspec

from .storage import storage_errors

_Answer = TypeVar("_Answer")

RETRY_WAITS = (0.5, 1.5, 4.0)  # seconds: a busy store's or a file server's hiccup is over by then
_PASSING = (None, errno.ESTALE, errno.EIO, errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT)
_LASTING = (FileNotFoundError, PermissionError, NotADirectoryError, IsADirectoryError)
_ONE_CONNECTION = {"ftp", "sftp"}


def may_pass(error: OSError) -> bool:
    """Whether asking again soon may help. It does not for a full disk or a missing file."""
    if isinstance(error, _LASTING):
        return False
    return error.errno in _PASSING or isinstance(error, ConnectionError)


def patiently(ask: Callable[[], _Answer]) -> _Answer:
    """Call `ask`, and a few more times while it fails in a way that `may_pass`."""
    for wait in RETRY_WAITS:
        try:
            return ask()
        except OSError as error:
            if not may_pass(error):
                raise
        time.sleep(wait)
    return ask()


def speaks(system: fsspec.AbstractFileSystem, *protocols: str) -> bool:
    """Whether it is the driver of one of these kinds of address."""
    own = [system.protocol] if isinstance(system.protocol, str) else system.protocol
    return any(protocol in own for protocol in protocols)


def own_connection(system: fsspec.AbstractFileSystem) -> fsspec.AbstractFileSystem:
    """FTP has one connection, which two threads garble and a pause ends: this opens another."""
    if not speaks(system, *_ONE_CONNECTION):
        return system
    with storage_errors(system):
        options = system.storage_options | {"skip_instance_cache": True}
        return type(system)(*system.storage_args, **options)


def list_folder(system: fsspec.AbstractFileSystem, folder: str) -> list[tuple[str, dict]]:
    """The name and fsspec's details of all that is in it, or OSError: never only some.

    In a bucket a name may be empty, and a file and a folder may share one.
    """
    system.invalidate_cache()
    with storage_errors(system):
        if speaks(system, "s3"):
            return list(_in_bucket(system, folder))
        found = system.ls(folder, detail=True)
        # FTP's driver swallows the server's error and gives no names; it caches only a success.
        can_tell = speaks(system, "ftp") and system.dircache.use_listings_cache
        if can_tell and f"/{folder.strip('/')}" not in system.dircache:
            raise OSError("the server broke off the listing")
    system.invalidate_cache()
    below = (info for info in found if info["name"].rstrip("/") != folder.rstrip("/"))
    return [(posixpath.basename(info["name"].rstrip("/")), info) for info in below]


def _in_bucket(system: fsspec.AbstractFileSystem, folder: str) -> Iterator[tuple[str, dict]]:
    """s3fs strips slashes, and so cannot list what lies below a `//`."""
    bucket = system.split_path(folder.rstrip("/"))[0]
    prefix = f"{folder}/"[len(bucket) + 1 :]
    asked = {"Bucket": bucket, "Prefix": prefix, "Delimiter": "/", **system.req_kw}
    while True:
        page = system.call_s3("list_objects_v2", **asked)
        for each in page.get("CommonPrefixes", ()):
            yield each["Prefix"][len(prefix) : -1], {"type": "directory", "size": 0}
        for each in page.get("Contents", ()):
            if each["Key"] != prefix:  # the empty object by which a console makes a folder
                yield each["Key"][len(prefix) :], {"type": "file", "size": each["Size"], **each}
        if not page.get("IsTruncated"):
            return
        if not page.get("NextContinuationToken"):
            raise OSError("the server broke off the listing")
        asked["ContinuationToken"] = page["NextContinuationToken"]
