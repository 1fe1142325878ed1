"""The figures of docs/templates.md: `python -m benchmarks.templates [PART]...`."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

PARTS = ("accuracy", "reader", "matching", "speed", "scaling")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all if none is given")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--workers", type=int, default=2, help="for the accuracy part")
    parser.add_argument("--generations", type=int, help="in place of each part's own number")
    parser.add_argument("--sets", nargs="+", help="for accuracy, all four; for scaling, mnist")
    parser.add_argument("--per-class", type=int, help="for accuracy, 100; for scaling, 1000")
    parser.add_argument("--islands", type=int, help="for both, as `evolve` chooses")
    parser.add_argument("--real", action="store_true", help="scaling also runs on 2 and 1 workers")
    parser.add_argument("--margin-only", action="store_true", help="accuracy skips `thesis`")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for part in options.parts or PARTS:
        print(f"\n## {part}\n", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            import_module(f"benchmarks.templates_{part}").run(options, Path(scratch))


if __name__ == "__main__":
    main()
