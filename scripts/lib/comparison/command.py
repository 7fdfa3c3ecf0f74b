"""The command line: options, progress and the exit status."""

from __future__ import annotations

import argparse
import getpass
import io
import itertools
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from . import costliest, server_log, workload
from .libpq import ConnectionFailed, PasswordNeeded
from .report import Report, as_json, as_table
from .session import SETTING, Session, Unusable
from .trial import Method, Trial

ANSWER_CHANGED, CANNOT_COMPARE, INTERRUPTED = 1, 2, 130
MAX_TIMEOUT = 2_000_000  # the server counts milliseconds in 32 bits


def count_from(least: int) -> Callable[[str], int]:
    def count(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be at least {least}")
        return int(text)
    return count


def seconds(text: str) -> float:
    if not 0 < float(text) <= MAX_TIMEOUT:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most {MAX_TIMEOUT} seconds")
    return float(text)


def setting(text: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not name or not equals:
        raise argparse.ArgumentTypeError("write it as NAME=VALUE")
    if option := {SETTING: "--force", "statement_timeout": "--timeout"}.get(name.lower()):
        raise argparse.ArgumentTypeError(f"the comparison sets {name} itself; see {option}")
    return name, value


def encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"there is no encoding named {name}") from None
    return name


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        add_help=False, description="Time queries with runtime filters off and on, and check that their rows agree.",
        epilog="Exits with 1 if filters changed an answer, and with 2 if nothing could be compared.")
    add = parser.add_argument
    add("paths", nargs="*", type=Path, metavar="PATH", help="a file of queries, a folder of .sql files, or - for stdin")
    add("-l", "--log", type=Path, action="append", default=[], metavar="FILE",
        help="take the costliest statements of a server log, plain, CSV or JSON; may be repeated")
    add("--pg-stat-statements", action="store_true",
        help="take the costliest statements of that view; files and logs then only supply their values")
    add("--top", type=count_from(1), default=20, metavar="N", help="how many of the costliest (default: 20)")
    add("--samples", type=count_from(1), default=3, metavar="N", help="sets of values for each of them (default: 3)")
    add("--writes", action="store_true",
        help="also run INSERT, UPDATE, DELETE and MERGE, and roll them back; that does not undo sequence numbers, "
             "dead rows, WAL, or effects outside the database")
    add("-n", "--runs", type=count_from(1), default=3, metavar="N", help="timed runs of each side (default: 3)")
    add("--warmups", type=count_from(0), default=1, metavar="N", help="untimed runs before those (default: 1)")
    add("-t", "--timeout", type=seconds, default=60.0, metavar="SECONDS", help="for one run (default: 60)")
    add("-s", "--set", type=setting, action="append", default=[], metavar="NAME=VALUE",
        help="a setting for both sides; may be repeated")
    add("--force", action="store_true", help="use filters wherever they are safe, not only where they should pay")
    add("--encoding", type=encoding, default="utf-8", help="of files without a byte-order mark (default: utf-8)")
    add("--json", action="store_true", help="print JSON in place of the table")
    add("-q", "--quiet", action="store_true", help="show no progress")
    add("-?", "--help", action="help", help="show this help")
    add = parser.add_argument_group("connection, as for psql; PGHOST and the other variables work too").add_argument
    add("-d", "--dbname", help="a name, a connection string or a URI")
    add("-h", "--host")
    add("-p", "--port")
    add("-U", "--username")
    add("-w", "--no-password", action="store_true", help="never ask for a password")
    add("-W", "--password", action="store_true", help="ask for a password before connecting")
    arguments = parser.parse_intermixed_args()
    if not (arguments.paths or arguments.log or arguments.pg_stat_statements):
        parser.error("name a file of queries, or give --log or --pg-stat-statements")
    return arguments


def connect(arguments: argparse.Namespace) -> Session:
    given = {"host": arguments.host, "port": arguments.port, "user": arguments.username, "dbname": arguments.dbname}
    options = {name: value for name, value in given.items() if value}
    options.update(client_encoding="UTF8", fallback_application_name="bloomfilter compare")
    if not arguments.password:
        try:
            return Session(options, arguments.set, arguments.timeout)
        except PasswordNeeded:
            if arguments.no_password or not sys.stdin.isatty():
                raise
    return Session({**options, "password": getpass.getpass()}, arguments.set, arguments.timeout)


class Progress:
    """One line that is rewritten on a terminal, and elsewhere a line for each query."""

    def __init__(self, is_quiet: bool) -> None:
        self.rewrites = not is_quiet and sys.stderr.isatty()
        self.appends = not is_quiet and not self.rewrites
        self.query = ""

    def start(self, query: str) -> None:
        self.query = query
        if self.appends:
            print(query, file=sys.stderr, flush=True)

    def step(self, step: str) -> None:
        self.show(f"{self.query}: {step}")

    def show(self, line: str) -> None:
        if self.rewrites:
            print(f"\r{line[:shutil.get_terminal_size().columns - 1]}\033[K", end="", file=sys.stderr, flush=True)


def gather(arguments: argparse.Namespace, of_files: workload.Workload, session: Session) -> workload.Workload:
    choice = costliest.Choice(arguments.top, arguments.samples, arguments.writes)
    logged = (run for path in arguments.log for run in server_log.read(path, arguments.encoding, session.database))
    if arguments.pg_stat_statements:
        given = (server_log.Logged(query.statement, query.name, 0, query.settings) for query in of_files.queries)
        return costliest.of_tracked(session, costliest.by_shape(itertools.chain(given, logged), choice), choice)
    of_files.extend(costliest.of_log(costliest.by_shape(logged, choice), choice))
    return of_files


def require_queries(work: workload.Workload, arguments: argparse.Namespace) -> None:
    if work.queries:
        return
    lines = ["found no query to compare", *work.omissions, *work.warnings]
    if work.without_values:
        lines.append("Give values with \\bind or EXECUTE in a file, or with --log.")
    elif arguments.log:
        lines.append("A log has statements only with log_min_duration_statement or log_statement, and must be in English.")
    raise workload.BadWorkload("\n  ".join(lines))


def compare(arguments: argparse.Namespace) -> int:
    of_files = workload.read(arguments.paths, arguments.encoding, arguments.writes)
    session = connect(arguments)
    work = gather(arguments, of_files, session)
    require_queries(work, arguments)
    method = Method("force" if arguments.force else "on", arguments.warmups, arguments.runs, arguments.writes)
    report = Report(session.server_version, session.was_preloaded, method, arguments.timeout, arguments.set, work)
    progress = Progress(arguments.quiet)
    try:
        for number, query in enumerate(work.queries, 1):
            progress.start(f"[{number}/{len(work.queries)}] {query.name}")
            report.outcomes.append(Trial(session, query, method, progress.step).run())
    finally:  # what was measured is worth having, also after Ctrl-C
        progress.show("")
        session.connection.close()
        print(as_json(report) if arguments.json else as_table(report), flush=True)

    if any(outcome.rows_differ or outcome.fails_only_with_filters for outcome in report.outcomes):
        return ANSWER_CHANGED
    if not report.speedups:
        raise Unusable("no query finished on both sides")
    return 0


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return compare(parse_arguments())
    except (workload.BadWorkload, ConnectionFailed, Unusable) as error:
        print(f"compare: {error}", file=sys.stderr)
        return CANNOT_COMPARE
    except KeyboardInterrupt:
        print("compare: interrupted", file=sys.stderr)
        return INTERRUPTED
