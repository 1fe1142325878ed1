"""The `error` of a failed page, which tells the next run whether to try it again."""

from tallyhand.jobs.archive import CANNOT_OPEN
from tallyhand.jobs.cluster import is_exhaustion
from tallyhand.pipeline.base import DecodeError, PageResult, PageStatus, without_secrets

MACHINE_FAILED = "the machine failed: "
DEADLY = "this page crashes or hangs the reader: every worker that tried it died"
_PASSING = (
    CANNOT_OPEN,
    MACHINE_FAILED,
    # Formats 1 and 2 blamed the page for these.
    *("every worker that tried this page died", "MemoryError", "cannot decode: MemoryError"),
)


def is_passing(error: str | None) -> bool:
    """Whether the storage or the machine failed, and not the page."""
    return error is not None and error.startswith(_PASSING)


def failure(cause: str | Exception) -> PageResult:
    """A failed page. An exception that is the machine's is marked so."""
    if isinstance(cause, Exception):
        named = str(cause) if isinstance(cause, DecodeError) else f"{type(cause).__name__}: {cause}"
        cause = MACHINE_FAILED * is_exhaustion(cause) + named.removesuffix(": ")
    return PageResult(PageStatus.FAILED, error=without_secrets(cause) if "://" in cause else cause)
