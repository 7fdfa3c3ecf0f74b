"""One statement with runtime filters off and on: its times, its rows and its plans."""

import statistics
import textwrap
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import psycopg

from timing import Session, ms

MODES = ("off", "on")

# The target: a quick statement may lose so many seconds, and any other must keep this speed.
QUICK = 0.005
MOST_LOST = 0.0005
LEAST_RATIO = 0.85
TARGET = (f"The target: {LEAST_RATIO}× for a statement of over {1000 * QUICK:g} ms, "
          f"and at most {1000 * MOST_LOST:g} ms lost by a quicker one.")


@dataclass(frozen=True)
class Statement:
    sql: str
    arguments: str = ""  # if there are any, it is prepared
    before: str = ""  # commands to run first
    check: str = ""  # a query that shows what it wrote
    has_any_rows: bool = False  # only the number of its rows is fixed


class Fault(Exception):
    """Filters changed the outcome of a statement."""


@dataclass
class Trial:
    name: str
    statement: Statement
    session: Session
    limit: float = 0  # seconds for a run; 0 is none
    samples: dict[str, list[float]] = field(default_factory=dict)
    answer: Counter[str] | None = None
    was_stopped: bool = False  # with filters on, so that the time is a lower bound

    def preparation(self) -> list[str]:
        """A cached plan keeps the mode that it was made in, so each mode has its own."""
        return [f"PREPARE filters_{mode} AS {self.statement.sql}" for mode in MODES if self.statement.arguments]

    def setup(self, mode: str) -> list[str]:
        commands = ["SET plan_cache_mode = force_custom_plan", f"SET bloomfilter.runtime_filters = {mode}"]
        if self.statement.before:
            commands.append(self.statement.before)
        if self.session.bench.clock == "cpu":
            # The backend's own time would leave the workers out.
            commands.append("SET max_parallel_workers_per_gather = 0")
        return commands

    def sql(self, mode: str) -> str:
        return f"EXECUTE filters_{mode}({self.statement.arguments})" if self.statement.arguments else self.statement.sql

    def undo(self, rollback: str) -> None:
        """A time limit that ends together with its run can strike the next command, so that is tried twice."""
        try:
            self.session.run(rollback)
        except psycopg.errors.QueryCanceled:
            self.session.run(rollback)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All runs share one, so that now() is the same for them."""
        self.session.run("; ".join(["RESET ALL", "DEALLOCATE ALL", *self.preparation()]))
        self.session.run("BEGIN; SAVEPOINT untouched")
        try:
            yield
        finally:
            if not self.session.connection.closed:
                self.undo("ROLLBACK")
                if self.statement.check:
                    # Without ANALYZE, so that the plans stay the same.
                    self.session.run("VACUUM")

    def start_run(self, mode: str, limit: float) -> None:
        self.undo("ROLLBACK TO untouched")
        self.session.run("; ".join([*self.setup(mode), f"SET statement_timeout = {1000 * limit:.0f}"]))
        if self.statement.arguments:
            # Turning filters off discards the plans that have them, which an application would keep.
            self.session.run(f"EXPLAIN {self.sql(mode)}")

    def run(self, mode: str, limit: float = 0) -> bool:
        """Take one sample, and check its rows.  False if it ran out of time."""
        self.start_run(mode, limit or self.limit)
        try:
            with self.session.stopwatch(self.samples.setdefault(mode, [])):
                cursor = self.session.connection.execute(self.sql(mode))
        except psycopg.errors.QueryCanceled:
            self.was_stopped |= mode == "on"
            return False
        except psycopg.Error as error:
            if mode == "off" or self.session.connection.closed:
                raise RuntimeError(f"{self.name}, filters {mode}: {self.statement.sql}") from error
            raise Fault(f"an error: {error}") from error
        if self.statement.check:
            self.session.run("SET bloomfilter.runtime_filters = off; SET statement_timeout = 0")
            rows = [cursor.statusmessage, *self.session.connection.execute(self.statement.check)]
        else:
            rows = ["a row"] * cursor.rowcount if self.statement.has_any_rows else list(cursor.fetchall())
        answer = Counter(map(repr, rows))
        if self.answer is None:
            self.answer = answer
        elif answer != self.answer:
            raise Fault(f"other rows, with filters {mode}: {(answer - self.answer).most_common(3)} "
                        f"for {(self.answer - answer).most_common(3)}")
        return True

    def take_turns(self, fewest: int, most: int, seconds: float) -> None:
        """Go on past the fewest turns only for so many seconds."""
        end = time.monotonic() + seconds
        for turn in range(most):
            if self.was_stopped or (turn >= fewest and time.monotonic() > end):
                break
            for mode in MODES if turn % 2 else reversed(MODES):
                self.run(mode)

    def measure(self) -> None:
        """Time it anew, after a turn to warm up.  A quick statement gets up to ten times the runs."""
        runs = self.session.bench.runs
        self.samples, self.answer, self.was_stopped = {}, None, False
        with self.transaction():
            for mode in MODES:
                self.run(mode)
            if not self.was_stopped:
                self.samples = {}
                self.take_turns(runs, 10 * runs - 9, 0.15 * runs)

    def seconds(self, mode: str) -> float:
        """The median; of two runs, the quicker."""
        return statistics.median_low(self.samples[mode])

    def ratio(self) -> float:
        return self.seconds("off") / self.seconds("on")

    def loss(self) -> float:
        """As a share of what the target allows."""
        off = self.seconds("off")
        return (self.seconds("on") - off) / (off / LEAST_RATIO - off if off > QUICK else MOST_LOST)

    def misses(self) -> bool:
        return self.loss() > 1

    def cells(self) -> list[str]:
        return [self.name, ms(self.seconds("off")), "over " * self.was_stopped + ms(self.seconds("on")),
                f"{self.ratio():.2f}×"]

    def script(self) -> str:
        """The commands for one run with filters on."""
        begin = "; ".join(["BEGIN", *self.setup("on")])
        return ";\n".join([begin, *self.preparation()[1:], self.sql("on"), "ROLLBACK;"])

    def explain(self, mode: str) -> str:
        self.start_run(mode, 3 * self.limit)
        try:
            return self.session.explain(self.sql(mode))
        except psycopg.Error as error:
            self.start_run(mode, 0)
            return f"It did not finish: {error}\n{self.session.explain(self.sql(mode), 'COSTS')}"

    def write(self, directory: Path, verdict: str) -> None:
        """A psql script that shows both plans, with the ones that were seen as comments."""
        lines = [textwrap.indent(f"{self.name}: {verdict}", "-- "), f"\\connect {self.session.connection.info.dbname}",
                 "LOAD 'bloomfilter';", *(f"{command};" for command in self.preparation())]
        with self.transaction():
            for mode in MODES:
                lines += ["", " ".join(f"{command};" for command in ["BEGIN", *self.setup(mode)]),
                          f"EXPLAIN (ANALYZE, BUFFERS) {self.sql(mode)};", "ROLLBACK;",
                          textwrap.indent(self.explain(mode), "-- ")]
        directory.mkdir(parents=True, exist_ok=True)
        (directory / f"{self.name}.sql").write_text("\n".join(lines) + "\n")

    def write_times(self, directory: Path) -> None:
        self.write(directory, "{1} ms off, {2} ms on, {3}".format(*self.cells()))
