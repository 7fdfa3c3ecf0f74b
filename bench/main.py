"""Run the benchmarks and print their tables.  Started by scripts/bench.

To use a server that is already running, set PGHOST and its kin and run this file.
"""

import argparse
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import app
import batches
import costs
import everyday
import finished
import library
import loops
import planning
import prefilter
import rollups
import rescans
import runtime
import shards
import skipping
import slower
import statements
import subqueries
from timing import Bench, Session

SECTIONS: dict[str, Callable[[Bench], None]] = {
    "join": prefilter.join,
    "build": prefilter.build,
    "scan": prefilter.scan,
    "stored": prefilter.stored,
    "rollups": rollups.rollups,
    "scaling": prefilter.scaling,
    "crossover": prefilter.crossover,
    "runtime": runtime.runtime,
    "keys": finished.keys,
    "both": finished.both,
    "memory": finished.memory,
    "overflow": finished.overflow,
    "batches": batches.pages,
    "reports": batches.purchases,
    "loop": loops.loop,
    "short": loops.short,
    "or-join": rescans.or_join,
    "correlated": rescans.correlated,
    "not-in": rescans.not_in,
    "planning": planning.planning,
    "partitions": skipping.partitions,
    "brin": skipping.brin,
    "tpch": runtime.decision_support,
    "everyday": everyday.everyday,
    "app": app.app,
    "slower": slower.slower,
    "subqueries": subqueries.subqueries,
    "pgbench": runtime.pgbench,
    "statements": statements.statements,
    "shards": shards.shards,
    "sending": shards.sending,
    "foreign": shards.foreign,
    "libbloom": library.libbloom,
    "kinds": library.kinds,
    "costs": costs.costs,
}


def names_from_input() -> Iterator[str]:
    """They run as they arrive, so that the data need not be loaded again for each."""
    for line in sys.stdin:
        for name in line.split():
            if name in SECTIONS:
                yield name
            else:
                print(f"there is no section {name}", file=sys.stderr)


def pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", allow_abbrev=False)
    parser.add_argument("sections", nargs="*", metavar="SECTION",
                        help=f"{', '.join(SECTIONS)}; by default all; - reads more from standard input")
    parser.add_argument("--scale", type=float, default=1, help="of the data, such as 0.1 (default 1)")
    parser.add_argument("--runs", type=int, default=5, help="to take the median of (default 5)")
    parser.add_argument("--charts", type=Path, metavar="DIRECTORY", help="where to draw the charts")
    parser.add_argument("--default-settings", action="store_true",
                        help="start the server with PostgreSQL's own buffers, JIT and parallel workers")
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall",
                        help="for app, slower and costs; cpu is the backend's own time, without workers, "
                             "and needs Linux (default wall)")
    trials = parser.add_argument_group("the sections app and slower")
    trials.add_argument("--only", type=pattern, metavar="PATTERN", help="run the statements whose whole name matches")
    trials.add_argument("--plans", type=Path, metavar="DIRECTORY",
                        help="where to write a psql script for each listed statement, with both of its plans")
    search = parser.add_argument_group("the section slower")
    search.add_argument("--seed", type=int, default=1, help="of the queries; the data is always the same (default 1)")
    search.add_argument("--queries", type=int, default=10, metavar="N", help="of each shape (default 10)")
    arguments = parser.parse_args()
    if min(arguments.scale, arguments.runs, arguments.queries) <= 0:
        parser.error("--scale, --runs and --queries must be positive")
    if not set(arguments.sections) <= {*SECTIONS, "-"}:
        parser.error(f"the sections are {', '.join(SECTIONS)}")

    bench = Bench(arguments.scale, arguments.runs, arguments.charts, arguments.clock, arguments.only, arguments.plans,
                  arguments.seed, arguments.queries)
    session = Session(bench)
    print(f"PostgreSQL {session.value('SHOW server_version')}, {session.value('SHOW bloomfilter.simd')}, "
          f"{session.value('SHOW shared_buffers')} of buffers, JIT {session.value('SHOW jit')}, "
          f"{session.value('SHOW max_parallel_workers_per_gather')} workers, "
          f"scale {bench.scale:g}, medians of at least {bench.runs}")
    for argument in dict.fromkeys(arguments.sections or SECTIONS):
        for name in names_from_input() if argument == "-" else [argument]:
            start = time.monotonic()
            SECTIONS[name](bench)
            print(f"\n({name} took {time.monotonic() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main()
