"""The manual's recipes, under real SLURM and cron and against a real S3 server.

    python -m tests.cluster.run [--minutes 2] [CHECK]...

It needs root, and moves into namespaces of its own: there the only network is loopback, and every
process ends with this one.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
import traceback
from contextlib import ExitStack
from pathlib import Path

from tests.cluster import services


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help="see docs/clusters.md")
    parser.add_argument("--minutes", type=int, default=2, help="the walltime of a worker's job")
    options = parser.parse_args()
    if os.environ.get("TALLYHAND_TEST_NAMESPACES") != "entered":
        _enter_namespaces()
    from tests.cluster.checks import CHECKS  # slow to import, so only once

    if unknown := set(options.checks) - set(CHECKS):
        parser.error(f"no such check: {', '.join(unknown)}")
    failed = []
    home = Path(tempfile.mkdtemp(prefix="tallyhand-cluster-"))
    home.chmod(0o755)  # munge refuses a socket that its clients could not reach
    with ExitStack() as stack:
        names = options.checks or [*CHECKS]
        if set(names) - {"cron", "s3"}:
            stack.enter_context(services.slurm(home))
        for name in names:
            (own := home / name).mkdir()
            started = time.monotonic()
            try:
                CHECKS[name](own, options.minutes)
            except Exception:
                traceback.print_exc()
                failed.append(name)
            verdict = "FAILED" if name in failed else "passed"
            print(f"{name}: {verdict} in {time.monotonic() - started:.0f} s", flush=True)
    if failed:
        sys.exit(f"The logs are in {home}")
    shutil.rmtree(home)


def _enter_namespaces():
    if os.geteuid():
        sys.exit("slurmd and cron need root")
    # SLURM's name lookup wants an address besides 127.0.0.1, and sh reaps the orphans.
    prepare = (
        'hostname localhost && ip link set lo up && ip addr add 127.0.0.2/8 dev lo && "$@"; exit'
    )
    unshare = "unshare", "--net", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"
    again = sys.executable, "-m", "tests.cluster.run", *sys.argv[1:]
    own = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    own["TALLYHAND_TEST_NAMESPACES"] = "entered"
    os.execvpe("unshare", [*unshare, "sh", "-c", prepare, "sh", *again], own)


if __name__ == "__main__":
    main()
