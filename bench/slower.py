"""A search for queries that are slower with runtime filters on.

Each query of the shapes is screened with a few runs, and the suspects are timed again
with many.  Missing the target is only reported.  Other rows or a new error fail the run.
"""

import statistics
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace

import shapes
import shop
from timing import Bench, table
from trial import QUICK, TARGET, Fault, Statement, Trial

# In seconds.  A query is left out if its first run, with filters off, takes longer than the first limit.
FIRST_LIMIT = 2.0
LIMIT = 10.0

LEAST_SHARE = 1e-4  # of a table's rows, that a swept condition keeps
SUSPECT_LOSS = 0.7  # of what the target allows
FEWEST_LISTED = 10

# Half of the queries run under one of these.
CIRCUMSTANCES = ["SET random_page_cost = 1.1", "SET random_page_cost = 1.1; SET work_mem = '64MB'",
                 "SET work_mem = '64MB'", "SET work_mem = '256kB'"]


def statements(bench: Bench) -> Iterator[tuple[str, Statement]]:
    """Each with its name.  A shape's shares rise from LEAST_SHARE to 1, evenly on a logarithmic scale."""
    for shape in shapes.SHAPES:
        for number in range(bench.queries):
            if bench.chooses(name := f"{shape.__name__}-{number}"):
                draw = shop.Draw(f"{bench.seed} {name}", shop.sizes(bench))
                draw.share = LEAST_SHARE ** (1 - (number + draw.random.random()) / bench.queries)
                made = shape(draw)
                statement = Statement(made) if isinstance(made, str) else made
                circumstance = draw.one_of(["", draw.one_of(CIRCUMSTANCES)])
                yield name, replace(statement, before="; ".join(filter(None, [circumstance, statement.before])))


def screen(trial: Trial) -> None:
    """It gets no run with filters on if it is too slow without them."""
    with trial.transaction():
        if trial.run("off", FIRST_LIMIT):
            trial.run("on")
            # Warming up cannot explain so large a gain.
            if trial.seconds("off") < 0.03 or trial.ratio() < 1.5:
                trial.take_turns(1, trial.session.bench.runs - 1, 0.05)


def survivors(trials: list[Trial], step: Callable[[Trial], None], faulty: list[str]) -> list[Trial]:
    """Do the step to each.  Those whose outcome filters changed are printed, and added to the faulty."""
    for trial in trials:
        try:
            step(trial)
        except Fault as fault:
            faulty.append(trial.name)
            print(f"\n{trial.name} gave {fault}\n\n```sql\n{trial.script()}\n```", flush=True)
            if trial.session.bench.plans:
                trial.write(trial.session.bench.plans, str(fault))
    return [trial for trial in trials if trial.name not in faulty]


def worst(trials: list[Trial], least_loss: float) -> list[Trial]:
    """Those that lose more than this, and at least a few."""
    ranked = sorted(trials, key=Trial.loss, reverse=True)
    return [trial for rank, trial in enumerate(ranked) if rank < FEWEST_LISTED or trial.loss() > least_loss]


def report(bench: Bench, timed: list[Trial], listed: list[Trial], left_out: list[str]) -> None:
    least = min((trial.ratio() for trial in timed if trial.seconds("off") > QUICK), default=None)
    lost = max((trial.seconds("on") - trial.seconds("off") for trial in timed if trial.seconds("off") <= QUICK),
               default=None)
    table(f"The search for slower queries, seed {bench.seed}, by {bench.clock} time",
          ["queries", "geometric mean", f"worst over {1000 * QUICK:g} ms", "most lost below, ms", "miss the target"],
          [[len(timed), f"{statistics.geometric_mean(map(Trial.ratio, timed)):.2f}×",
            "" if least is None else f"{least:.2f}×", "" if lost is None else f"{1000 * lost:.2f}",
            sum(trial.misses() for trial in timed)]])
    print(f"\n{TARGET}")
    if left_out:
        print(textwrap.fill(f"Left out, for taking over {FIRST_LIMIT:g} s with filters off: {', '.join(left_out)}.",
                            100, break_on_hyphens=False))
    table("The worst, timed again", ["query", "off, ms", "on, ms", "faster", "runs", "target"],
          ([*trial.cells(), len(trial.samples["on"]), "missed" if trial.misses() else "met"] for trial in listed))
    for trial in filter(Trial.misses, listed):
        print(f"\n```sql\n-- {trial.name}\n{trial.script()}\n```", flush=True)


def slower(bench: Bench) -> None:
    chosen = list(statements(bench))
    if not chosen:
        raise SystemExit("--only matches the name of no query")
    session = shop.connect(bench)
    faulty: list[str] = []

    screened = survivors([Trial(name, statement, session, LIMIT) for name, statement in chosen], screen, faulty)
    timed = [trial for trial in screened if "on" in trial.samples]
    listed = worst(survivors(worst(timed, SUSPECT_LOSS), Trial.measure, faulty), 1)
    if listed:
        report(bench, [trial for trial in timed if trial.name not in faulty], listed,
               [trial.name for trial in screened if "on" not in trial.samples])
    if bench.plans:
        for trial in listed:
            trial.write_times(bench.plans)
    if faulty:
        raise SystemExit(f"filters changed the outcome of {', '.join(faulty)}")
    if not timed:
        raise SystemExit(f"every query took over {FIRST_LIMIT:g} s with filters off")
