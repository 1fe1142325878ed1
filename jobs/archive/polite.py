"""Fetching from somebody else's image server without burdening it."""

import asyncio
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import Any

import aiohttp
from fsspec.implementations.http import HTTPFileSystem

_BUSY = (408, 429, 500, 502, 503, 504)
_WAITS = (1.0, 4.0, 16.0)  # seconds before each retry, unless the server asks for more
_LONGEST_WAIT = 120.0


class PoliteWeb(HTTPFileSystem):
    """At most `rate` requests a second. A busy server's `Retry-After` is obeyed."""

    cachable = False

    def __init__(self, rate: float, **options: Any) -> None:
        headers = {"User-Agent": f"Tallyhand/{version('tallyhand')}"} | options.pop("headers", {})
        super().__init__(headers=headers, **options)
        self._pause, self._not_before = 1 / rate, 0.0

    async def _cat_file(self, url: str, start: Any = None, end: Any = None, **more: Any) -> bytes:
        waits = iter(_WAITS)
        while True:
            if (early := self._not_before - time.monotonic()) > _LONGEST_WAIT:
                raise OSError(f"the server asks to be left alone for {early:.0f} s")
            await asyncio.sleep(early)
            self._not_before = time.monotonic() + self._pause
            try:
                return await super()._cat_file(url, start, end, **more)
            except (aiohttp.ClientError, TimeoutError) as error:
                if getattr(error, "status", _BUSY[0]) not in _BUSY:
                    raise
                wait, asked = next(waits, None), _retry_after(getattr(error, "headers", None) or {})
                self._not_before = time.monotonic() + max(wait or 0, asked, self._pause)
                if wait is None:
                    raise


def _retry_after(headers: Any) -> float:
    """Seconds, from a count of them or a date."""
    said = headers.get("Retry-After", "")
    with suppress(ValueError):
        return (
            int(said) if said.isdigit() else parsedate_to_datetime(said).timestamp() - time.time()
        )
    return 0
