"""An application's statements, with runtime filters off and on."""

import re
import statistics
from collections.abc import Iterator
from pathlib import Path

from psycopg.sql import Literal

from timing import Bench, Row, Session, table
from trial import TARGET, Fault, Statement, Trial

ROWS = {"customers": 400_000, "assortment": 300, "orders": 1_200_000, "events": 3_000_000}
FEWEST_ROWS = {"customers": 4000, "assortment": 10, "orders": 5000, "events": 5000}  # so that no list is empty


def connect(bench: Bench) -> Session:
    rows = {name: max(bench.scaled(count), FEWEST_ROWS[name]) for name, count in ROWS.items()}
    return Session(bench).own_database("app.sql", **rows)


def written_out(session: Session, text: str) -> str:
    """Replace each {{ x }} with the values of SELECT x."""
    def values(match: re.Match[str]) -> str:
        rows = session.connection.execute(f"SELECT {match[1]}").fetchall()
        return ", ".join(Literal(value).as_string(session.connection) for value, in rows)

    return re.sub(r"\{\{(.*?)\}\}", values, text)


def statements(session: Session) -> Iterator[tuple[str, Statement]]:
    text = (Path(__file__).parent / "app_queries.sql").read_text()
    for name, head, sql in re.findall(r"^-- (\w+)\n((?:-- [^\n]*\n)*)(.*?);$", text, re.S | re.M):
        if session.bench.chooses(name):
            lines = dict(re.findall(r"-- (\w+): (.*)", written_out(session, head)))
            yield name, Statement(written_out(session, sql), lines.get("parameters", ""), lines.get("before", ""),
                                  lines.get("check", ""))


def app(bench: Bench) -> None:
    session = connect(bench)
    trials = [Trial(name, statement, session) for name, statement in statements(session)]
    if not trials:
        raise SystemExit("--only matches the name of no statement")

    def rows() -> Iterator[Row]:
        for trial in trials:
            try:
                trial.measure()
            except Fault as fault:
                raise SystemExit(f"{trial.name} gave {fault}") from fault
            if bench.plans:
                trial.write_times(bench.plans)
            yield trial.cells()

    table(f"An application's statements, by {bench.clock} time", ["statement", "off, ms", "on, ms", "faster"], rows())
    worst = min(trials, key=Trial.ratio)
    off, on = (sum(trial.seconds(mode) for trial in trials) for mode in ("off", "on"))
    mean = statistics.geometric_mean(map(Trial.ratio, trials))
    table("All of them", ["statements", "geometric mean", "worst", "all together: off, s", "on, s", "miss the target"],
          [[len(trials), f"{mean:.2f}×", f"{worst.ratio():.2f}× ({worst.name})",
            f"{off:.1f}", f"{on:.1f}", ", ".join(trial.name for trial in trials if trial.misses()) or "none"]])
    print(f"\n{TARGET}")
