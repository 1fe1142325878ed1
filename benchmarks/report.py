"""Markdown tables, and the shares in them."""

from collections.abc import Sequence

from scipy.stats import binomtest


def heading(*cells: str) -> None:
    print()
    line(*cells)
    print("|---" * len(cells) + "|")


def line(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def interval(hits: Sequence[bool]) -> str:
    """In percent, with its 95% Wilson interval."""
    if not len(hits):
        return ""
    found = binomtest(int(sum(hits)), len(hits))
    low, high = found.proportion_ci(method="wilson")
    return f"{100 * found.statistic:.1f} ({100 * low:.1f}-{100 * high:.1f})"


def spread(rows: Sequence, count: int) -> list:
    count = min(count, len(rows))
    return [rows[i * len(rows) // count] for i in range(count)]
