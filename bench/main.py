"""Run the benchmarks and print their tables.  Started by scripts/bench."""

import argparse
from collections.abc import Callable
from pathlib import Path

import library
import prefilter
import runtime
import shards
from timing import Bench, Session

SECTIONS: dict[str, Callable[[Bench], None]] = {
    "join": prefilter.join,
    "build": prefilter.build,
    "scan": prefilter.scan,
    "stored": prefilter.stored,
    "scaling": prefilter.scaling,
    "crossover": prefilter.crossover,
    "runtime": runtime.runtime,
    "tpch": runtime.decision_support,
    "pgbench": runtime.pgbench,
    "shards": shards.shards,
    "libbloom": library.libbloom,
    "kinds": library.kinds,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--scale", type=float, default=1, help="of the data, such as 0.1 (default 1)")
    parser.add_argument("--runs", type=int, default=5, help="to take the median of (default 5)")
    parser.add_argument("--charts", type=Path, metavar="DIRECTORY", help="where to draw the charts")
    arguments = parser.parse_args()
    if not set(arguments.sections) <= set(SECTIONS):
        parser.error(f"the sections are {', '.join(SECTIONS)}")

    bench = Bench(arguments.scale, arguments.runs, arguments.charts)
    session = Session(bench)
    print(f"PostgreSQL {session.value('SHOW server_version')}, {session.value('SHOW bloomfilter.simd')}, "
          f"scale {bench.scale:g}, medians of at least {bench.runs}")
    for name in dict.fromkeys(arguments.sections or SECTIONS):
        SECTIONS[name](bench)


if __name__ == "__main__":
    main()
