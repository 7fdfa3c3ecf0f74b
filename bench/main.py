"""Run the benchmarks and print their tables.  Started by scripts/bench."""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import finished
import library
import loops
import planning
import prefilter
import runtime
import shards
import skipping
from timing import Bench, Session

SECTIONS: dict[str, Callable[[Bench], None]] = {
    "join": prefilter.join,
    "build": prefilter.build,
    "scan": prefilter.scan,
    "stored": prefilter.stored,
    "scaling": prefilter.scaling,
    "crossover": prefilter.crossover,
    "runtime": runtime.runtime,
    "keys": finished.keys,
    "both": finished.both,
    "memory": finished.memory,
    "overflow": finished.overflow,
    "loop": loops.loop,
    "short": loops.short,
    "planning": planning.planning,
    "partitions": skipping.partitions,
    "brin": skipping.brin,
    "tpch": runtime.decision_support,
    "pgbench": runtime.pgbench,
    "shards": shards.shards,
    "sending": shards.sending,
    "foreign": shards.foreign,
    "libbloom": library.libbloom,
    "kinds": library.kinds,
}


def names_from_input() -> Iterator[str]:
    """They run as they arrive, so that the data need not be loaded again for each."""
    for line in sys.stdin:
        for name in line.split():
            if name in SECTIONS:
                yield name
            else:
                print(f"there is no section {name}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("sections", nargs="*", metavar="SECTION",
                        help=f"{', '.join(SECTIONS)}; by default all; - reads more from standard input")
    parser.add_argument("--scale", type=float, default=1, help="of the data, such as 0.1 (default 1)")
    parser.add_argument("--runs", type=int, default=5, help="to take the median of (default 5)")
    parser.add_argument("--charts", type=Path, metavar="DIRECTORY", help="where to draw the charts")
    arguments = parser.parse_args()
    if not set(arguments.sections) <= {*SECTIONS, "-"}:
        parser.error(f"the sections are {', '.join(SECTIONS)}")

    bench = Bench(arguments.scale, arguments.runs, arguments.charts)
    session = Session(bench)
    print(f"PostgreSQL {session.value('SHOW server_version')}, {session.value('SHOW bloomfilter.simd')}, "
          f"scale {bench.scale:g}, medians of at least {bench.runs}")
    for argument in dict.fromkeys(arguments.sections or SECTIONS):
        for name in names_from_input() if argument == "-" else [argument]:
            start = time.monotonic()
            SECTIONS[name](bench)
            print(f"\n({name} took {time.monotonic() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
