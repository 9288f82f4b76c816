"""A year of the real daemon, with visitors, each power mode and seeded faults."""

import argparse
import logging
import sys
import tempfile
from pathlib import Path

from benchmarks.soak.year import soak
from station.cli.output import print_table
from station.memory import share_one_heap

# Every commit is synced, which on a disk would take most of the time.
MEMORY = Path("/dev/shm")


def main() -> bool:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--reference-every", type=int, default=1, metavar="DAYS")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="work here, log, leave the files")
    args = parser.parse_args()
    logging.basicConfig(level=logging.INFO if args.keep else logging.CRITICAL)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    share_one_heap()
    with tempfile.TemporaryDirectory(dir=MEMORY if MEMORY.is_dir() else None) as scratch:
        rows = soak(args.days, args.seed, args.keep or Path(scratch), args.reference_every)
    shown = [
        (row.figure, str(row.found), row.target, "met" if row.met else "MISSED") for row in rows
    ]
    print_table(("figure", "found", "target", ""), shown)
    return not all(row.met for row in rows)


if __name__ == "__main__":
    sys.exit(main())
