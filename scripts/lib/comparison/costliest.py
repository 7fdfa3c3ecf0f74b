"""Choosing the costliest statements of a log or of pg_stat_statements, and values for them."""

from __future__ import annotations

import random
from collections.abc import Iterable
from dataclasses import dataclass, field

from .libpq import QueryFailed, text_of
from .server_log import Logged
from .session import MARK, Session, Unusable
from .statements import Statement, statements
from .tokens import Unclosed
from .workload import Query, Workload

EXTENSION_SCHEMA = f"""SELECT {MARK} extnamespace::regnamespace FROM pg_catalog.pg_extension
                       WHERE extname = 'pg_stat_statements'"""

# A statement has a row for each user.  Those inside functions name variables that we cannot supply.
BY_COST = f"""SELECT {MARK} queryid, min(query) FROM {{}}.pg_stat_statements
              WHERE toplevel AND dbid = (SELECT oid FROM pg_catalog.pg_database WHERE datname = current_database())
              GROUP BY queryid ORDER BY sum(total_plan_time + total_exec_time) DESC"""


@dataclass(frozen=True)
class Choice:
    top: int
    samples: int
    allows_writes: bool


@dataclass
class Group:
    """The runs of one statement.  It keeps the slowest, and a random few of the others."""

    first: Logged
    runs: int = 0
    milliseconds: float = 0
    samples: list[Logged] = field(default_factory=list)

    def add(self, run: Logged, most_samples: int, chance: random.Random) -> None:
        def call(each: Logged) -> tuple[object, ...]:
            return each.statement.sql, each.statement.values, each.statement.arguments

        self.runs += 1
        self.milliseconds += run.milliseconds
        if run.statement.missing_values:
            return
        if self.samples and run.milliseconds > self.samples[0].milliseconds:
            run, self.samples[0] = self.samples[0], run
            self.samples[1:] = [each for each in self.samples[1:] if call(each) != call(self.samples[0])]
        if call(run) in map(call, self.samples):
            return
        if len(self.samples) < most_samples:
            self.samples.append(run)
        elif 0 < (at := chance.randrange(self.runs)) < most_samples:
            self.samples[at] = run


def by_shape(runs: Iterable[Logged], choice: Choice) -> dict[str, Group]:
    groups: dict[str, Group] = {}
    chance = random.Random(0)  # the same log gives the same samples
    for run in runs:
        if is_wanted(run.statement):
            groups.setdefault(run.statement.shape, Group(run)).add(run, choice.samples, chance)
    return groups


def is_wanted(statement: Statement) -> bool:
    return (statement.is_query or statement.writes) and MARK not in statement.sql


def of_log(groups: dict[str, Group], choice: Choice) -> Workload:
    """By their total time, or by their number if the log has no times."""
    workload = Workload()
    places_left = choice.top
    for group in sorted(groups.values(), key=lambda group: (-group.milliseconds, -group.runs)):
        if places_left == 0:
            break
        if group.first.statement.writes and not choice.allows_writes:
            workload.skip(group.first.place, group.first.statement)
            continue
        places_left -= 1
        workload.queries += [Query(run.place, run.statement) for run in group.samples]
        if not group.samples:
            workload.lacks_values(group.first.place, group.first.statement)
    return workload


def tracked_statement(text: str) -> Statement | None:
    """One that came from PREPARE may be kept with that word."""
    prepared: dict[str, Statement] = {}
    try:
        found = [*statements(text, prepared), *prepared.values()]
    except Unclosed:
        return None
    return found[0] if found and is_wanted(found[0]) else None


def tracked_texts(session: Session) -> list[tuple[str, str]]:
    """Query ids with their texts, the costliest first.  All that the user may not see have an empty id."""
    try:
        schemas = session.look_up(EXTENSION_SCHEMA)
        if not schemas:
            raise Unusable("this database has no pg_stat_statements: run CREATE EXTENSION pg_stat_statements")
        return [(text_of(query_id), text_of(text)) for query_id, text in session.look_up(BY_COST.format(text_of(schemas[0][0])))]
    except QueryFailed as error:
        raise Unusable(f"pg_stat_statements could not be read: {error}") from None


def of_tracked(session: Session, groups: dict[str, Group], choice: Choice) -> Workload:
    """pg_stat_statements keeps no values, so they come from the group of the same shape."""
    workload = Workload()
    tracked = tracked_texts(session)
    chosen: set[str] = set()
    if any(not query_id for query_id, _ in tracked):
        workload.warnings.append("The statements of other roles are hidden: seeing them takes pg_read_all_stats.")
    for query_id, text in tracked:
        if len(chosen) == choice.top:
            break
        statement = tracked_statement(text)
        if statement is None or statement.missing_values and statement.shape in chosen:
            continue
        if statement.writes and not choice.allows_writes:
            workload.skip(query_id, statement)
            continue
        chosen.add(statement.shape if statement.missing_values else query_id)
        samples = groups[statement.shape].samples if statement.shape in groups else []
        if not statement.missing_values:
            workload.queries.append(Query(query_id, statement, query_id=query_id))
        elif not samples:
            workload.lacks_values(query_id, statement)
        else:
            workload.queries += [Query(query_id + (f"#{number}" if len(samples) > 1 else ""), run.statement,
                                       run.settings, query_id, run.place) for number, run in enumerate(samples, 1)]
    return workload
