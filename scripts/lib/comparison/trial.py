"""One query's runs with filters off and on."""

from __future__ import annotations

import statistics
from collections.abc import Callable
from dataclasses import dataclass, field

from .agreement import Agreement, Judge, Verdict
from .libpq import Parameters, QueryFailed, Result
from .parameters import parameters_of
from .session import Session
from .workload import Query
from .written import count_only, showing_its_rows, written_verdict

# Before filters are blamed, a query gets so many more runs to vary without them.
CONFIRMING_RUNS = 3

# A row that another session has changed, a deadlock, or a lock that it holds: filters are not to blame.
CONFLICTS = ("40001", "40P01", "55P03")


@dataclass(frozen=True)
class Method:
    mode: str
    warmups: int
    runs: int
    allows_writes: bool


@dataclass
class Side:
    mode: str
    seconds: list[float] = field(default_factory=list)
    timed_out: bool = False
    error: str | None = None
    met_conflict: bool = False
    verdict: Verdict | None = None  # the worst of its results

    @property
    def has_stopped(self) -> bool:
        return self.timed_out or self.error is not None

    @property
    def median(self) -> float | None:
        return statistics.median(self.seconds) if self.seconds and not self.has_stopped else None


@dataclass
class Outcome:
    query: Query
    off: Side
    on: Side
    row_count: int | None = None
    plan_changed: bool | None = None
    only_counted: str | None = None  # why the rows that it wrote could not be seen

    @property
    def name(self) -> str:
        return self.query.name

    @property
    def speedup(self) -> float | None:
        return self.off.median / self.on.median if self.off.median and self.on.median else None

    @property
    def verdict(self) -> Verdict | None:
        off, on = self.off.verdict, self.on.verdict
        if off is None or on is None:
            return None
        if off.agreement == Agreement.DIFFERENT:
            return Verdict(Agreement.UNSTABLE, off.detail)
        return on

    @property
    def fails_only_with_filters(self) -> bool:
        return (self.on.error is not None and not self.on.met_conflict
                and self.off.verdict is not None and self.off.error is None)

    @property
    def rows_differ(self) -> bool:
        return self.verdict is not None and self.verdict.agreement == Agreement.DIFFERENT


class Trial:
    def __init__(self, session: Session, query: Query, method: Method, show_step: Callable[[str], None]) -> None:
        self.session = session
        self.query = query
        self.method = method
        self.show_step = show_step
        self.sql = query.statement.sql
        self.writes = method.allows_writes and query.statement.writes
        self.parameters = Parameters()
        self.outcome = Outcome(query, Side("off"), Side(method.mode))
        self.judge: Judge | None = None

    def run(self) -> Outcome:
        try:
            with self.session.snapshot(self.query.settings, self.writes):
                self.parameters = parameters_of(self.session, self.query.statement)
                self._take_turns()
                self._confirm_difference()
                if self.writes:
                    self._check_written_rows()
                self._compare_plans()
        except QueryFailed as error:
            self.outcome.off.error = self.outcome.on.error = str(error)
        return self.outcome

    def _run(self, sql: str, mode: str) -> Result:
        return self.session.run(sql, mode, self.parameters)

    def _take_turns(self) -> None:
        sides = [self.outcome.off, self.outcome.on]
        for turn in range(1 - self.method.warmups, self.method.runs + 1):
            for side in sides:
                if side.has_stopped or not self.session.connection.is_open():
                    continue
                self.show_step(f"{side.mode}, " + (f"run {turn} of {self.method.runs}" if turn > 0 else "warming up"))
                try:
                    result = self._run(self.sql, side.mode)
                except QueryFailed as error:
                    side.timed_out = self.session.is_timeout(error)
                    side.error = None if side.timed_out else str(error)
                    side.met_conflict = error.sqlstate in CONFLICTS
                    continue
                if turn > 0:
                    side.seconds.append(result.seconds)
                self._check(side, result)
            sides.reverse()  # whichever is second finds the caches warmer

    def _check(self, side: Side, result: Result) -> None:
        if self.writes:
            result = count_only(result)
        if self.judge is None and side is self.outcome.off:
            self.judge = Judge("" if self.writes else self.sql, self.parameters.values, result,
                               lambda sql: self._run(sql, "off"))
            self.outcome.row_count = result.count
        if self.judge is not None:
            verdict = self.judge.verdict(result.rows)
            if self.writes and verdict.agreement == Agreement.DIFFERENT:
                verdict = Verdict(Agreement.DIFFERENT, f"{result.count} rows for {self.outcome.row_count}")
            side.verdict = max(verdict, side.verdict or verdict)

    def _confirm_difference(self) -> None:
        for _ in range(CONFIRMING_RUNS):
            if not self.outcome.rows_differ:
                return
            self.show_step("the rows differ, running it again with filters off")
            try:
                self._check(self.outcome.off, self._run(self.sql, "off"))
            except QueryFailed:
                return

    def _check_written_rows(self) -> None:
        off, on = self.outcome.off, self.outcome.on
        if off.has_stopped or on.has_stopped or self.outcome.verdict != Verdict(Agreement.SAME):
            return
        self.show_step("comparing the rows that it writes")
        sql = showing_its_rows(self.query.statement)
        try:
            on.verdict = written_verdict(lambda has_filters: self._run(sql, on.mode if has_filters else "off"))
        except QueryFailed as error:
            self.outcome.only_counted = str(error)

    def _compare_plans(self) -> None:
        try:
            off, on = (self._run(f"EXPLAIN (COSTS OFF) {self.sql}", mode).rows for mode in ("off", self.method.mode))
        except QueryFailed:
            return  # the runs have reported it
        self.outcome.plan_changed = off != on
