"""The outcomes as a table or as JSON."""

from __future__ import annotations

import json
import statistics
from dataclasses import dataclass, field

from .agreement import Agreement
from .trial import Method, Outcome, Side
from .workload import Workload


@dataclass
class Report:
    server_version: str
    was_preloaded: bool
    method: Method
    timeout: float
    settings: list[tuple[str, str]]
    workload: Workload
    outcomes: list[Outcome] = field(default_factory=list)

    @property
    def speedups(self) -> list[float]:
        return [outcome.speedup for outcome in self.outcomes if outcome.speedup]

    @property
    def changed_plans(self) -> int:
        return sum(bool(outcome.plan_changed) for outcome in self.outcomes)

    @property
    def geometric_mean(self) -> float | None:
        return statistics.geometric_mean(self.speedups) if self.speedups and self.changed_plans else None

    def speedup_or_bound(self, outcome: Outcome) -> tuple[float, str] | None:
        """Where one side timed out, the timeout gives a bound, marked < or >."""
        if outcome.speedup:
            return outcome.speedup, ""
        if outcome.on.timed_out and outcome.off.median:
            return outcome.off.median / self.timeout, "<"
        if outcome.off.timed_out and outcome.on.median:
            return self.timeout / outcome.on.median, ">"
        return None

    @property
    def ranking(self) -> list[tuple[float, str, str]]:
        """Speed-up, mark and name, from the worst case to the best."""
        return sorted((*speedup, outcome.name) for outcome in self.outcomes
                      if self.changed_plans and (speedup := self.speedup_or_bound(outcome)))

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.workload.warnings)
        if self.method.allows_writes and any(outcome.query.statement.writes for outcome in self.outcomes):
            warnings.append("Every write was rolled back. That does not undo sequence numbers that were taken, dead rows, "
                            "WAL, or what a trigger or a function did outside the database.")
        if self.speedups and not self.changed_plans:
            warnings.append("Runtime filters changed no plan: the setting had no effect that EXPLAIN shows. "
                            "Unless a query calls a function that joins, its ratio is noise.")
        if not self.was_preloaded:
            warnings.append("The library was loaded for this comparison only. "
                            "Other connections get no filters until they load it too: see docs/setup.md.")
        return warnings


def time_cell(side: Side) -> str:
    if side.median is not None:
        return f"{1000 * side.median:,.{1 if side.median >= 0.01 else 2}f}"
    return "timeout" if side.timed_out else "error" if side.error is not None else "-"


def table_row(report: Report, outcome: Outcome) -> list[str]:
    speedup = report.speedup_or_bound(outcome)
    rows = outcome.verdict.agreement.name if outcome.verdict else "unchecked"
    return [outcome.name, time_cell(outcome.off), time_cell(outcome.on),
            f"{speedup[1]}{speedup[0]:.2f}x" if speedup else "-",
            {True: "changed", False: "same", None: "-"}[outcome.plan_changed],
            rows if outcome.rows_differ else rows.lower()]


def remarks(report: Report, outcome: Outcome) -> list[str]:
    def trouble(side: Side) -> str | None:
        if side.timed_out:
            return f"timed out after {report.timeout:g} s"
        return None if side.error is None else f"failed ({side.error})"

    off, on = trouble(outcome.off), trouble(outcome.on)
    if off and off == on:
        lines = [f"{off} on both sides"]
    else:
        only = "" if off and on or not (outcome.off.seconds or outcome.on.seconds) else " only"
        lines = [f"{what}{only} with filters {mode}" for what, mode in ((off, "off"), (on, "on")) if what]
    if outcome.verdict and outcome.verdict.agreement == Agreement.UNSTABLE:
        lines.append(f"its rows vary even with filters off, so they cannot be checked: {outcome.verdict.detail}")
    elif outcome.verdict and outcome.rows_differ:
        lines.append(f"THE ROWS DIFFER with filters on: {outcome.verdict.detail}")
    if outcome.only_counted:
        lines.append(f"only the number of its rows was compared, since it fails with RETURNING ({outcome.only_counted})")
    return [f"{outcome.name}: {line}" for line in lines]


def summary(report: Report) -> list[str]:
    total = len(report.outcomes)
    verdicts = [outcome.verdict.agreement for outcome in report.outcomes if outcome.verdict]
    agree, differ = sum(verdict < Agreement.UNSTABLE for verdict in verdicts), verdicts.count(Agreement.DIFFERENT)
    lines = []
    if report.geometric_mean:
        timed = [outcome for outcome in report.outcomes if outcome.speedup]
        off, on = sum(each.off.median or 0 for each in timed), sum(each.on.median or 0 for each in timed)
        lines += [f"geometric mean  {report.geometric_mean:.2f}x, over {len(timed)} of {total} queries",
                  f"their total     {1000 * off:,.0f} ms off, {1000 * on:,.0f} ms on"]
    if ranking := report.ranking:
        lines += [f"{label:16}{mark}{speedup:.2f}x, {name}"
                  for label, (speedup, mark, name) in (("best case", ranking[-1]), ("worst case", ranking[0]))]
    return [*lines, f"plans changed   {report.changed_plans} of {total}",
            f"rows            {agree} agree, {differ} differ, {total - agree - differ} unchecked"]


def as_table(report: Report) -> str:
    rows = [["query", "off, ms", "on, ms", "speed-up", "plan", "rows"]]
    rows += [table_row(report, outcome) for outcome in report.outcomes]
    widths = [max(map(len, column)) for column in zip(*rows)]
    table = ["  ".join(f"{cell:{align}{width}}" for cell, align, width in zip(row, "<>>><<", widths)).rstrip()
             for row in rows]
    notes = [line for outcome in report.outcomes for line in remarks(report, outcome)]
    notes += report.workload.omissions
    return "\n\n".join("\n".join(part) for part in (table, notes, summary(report), report.warnings) if part)


def side_object(side: Side) -> dict[str, object]:
    return {"median_ms": side.median and round(1000 * side.median, 3),
            "runs_ms": [round(1000 * seconds, 3) for seconds in side.seconds],
            "timed_out": side.timed_out, "error": side.error}


def as_json(report: Report) -> str:
    cases = [{"query": name, "speedup": speedup, "is_bound": bool(mark)} for speedup, mark, name in report.ranking]
    return json.dumps({
        "server_version": report.server_version,
        "mode": report.method.mode,
        "warmups": report.method.warmups,
        "runs": report.method.runs,
        "timeout_s": report.timeout,
        "settings": dict(report.settings),
        "queries": [{
            "name": outcome.name,
            "queryid": outcome.query.query_id,
            "values_from": outcome.query.values_from,
            "off": side_object(outcome.off),
            "on": side_object(outcome.on),
            "speedup": outcome.speedup,
            "plan_changed": outcome.plan_changed,
            "row_count": outcome.row_count,
            "rows": outcome.verdict.agreement.name.lower() if outcome.verdict else "unchecked",
            "difference": outcome.verdict and outcome.verdict.detail or None,
            "only_counted": outcome.only_counted is not None,
        } for outcome in report.outcomes],
        "skipped": [f"{each.place}: {each.opening}" for each in report.workload.skipped],
        "without_values": [each.place for each in report.workload.without_values],
        "geometric_mean": report.geometric_mean,
        "best_case": cases[-1] if cases else None,
        "worst_case": cases[0] if cases else None,
        "warnings": report.warnings,
    }, indent=2)
