"""Counts in messages."""


def counted(count: int, one: str, several: str | None = None) -> str:
    """`1 page` and `1,200 pages`; or, with both forms, `1 file is` and `2 files are`."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"
