"""The filters in plain C, through filters.c."""

import math
import statistics
import subprocess
from typing import NamedTuple

import chart
from timing import Bench, table

KINDS = ("blocked", "classic", "partitioned", "counting", "dleft", "cuckoo", "xor", "fuse")
REMOVING = ("counting", "dleft", "cuckoo")
BUILT_ONCE = ("xor", "fuse")


class Figures(NamedTuple):
    bits: float
    table_fpr: float
    fpr: float
    build: float
    probe: float


def measure(bench: Bench, fpr: float, *names: str) -> dict[str, Figures]:
    command = ["bench_filters", str(bench.scaled(10_000_000)), str(bench.runs), repr(fpr), *names]
    lines = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    return {
        name: Figures(*(
            statistics.median(float(line[column]) for line in lines if line[0] == name)
            for column in range(1, 6)))
        for name in names
    }


def libbloom(bench: Bench) -> None:
    theirs, ours = measure(bench, 0.01, "libbloom", "blocked").values()
    table("Against libbloom, at 1%", ["nanoseconds a key", "libbloom", "blocked", "faster"], [
        ["insert", f"{theirs.build:.1f}", f"{ours.build:.1f}", f"{theirs.build / ours.build:.1f}×"],
        ["probe", f"{theirs.probe:.1f}", f"{ours.probe:.1f}", f"{theirs.probe / ours.probe:.1f}×"],
    ])


def kinds(bench: Bench) -> None:
    for bound in (8, 16):
        figures = measure(bench, 2.0**-bound, *KINDS)
        base = figures["blocked"]
        table(
            f"The kinds at a rate of 1/{2**bound:,}",
            ["kind", "measured rate", "`bloom_fpr`", "bits a key", "over the bound", "build, ns", "probe, ns",
             "build / blocked", "probe / blocked"],
            ([kind, f"1/{1 / one.fpr:,.0f}", f"1/{1 / one.table_fpr:,.0f}",
              f"{one.bits:.2f}", f"{one.bits / bound:.2f}×", f"{one.build:.1f}",
              f"{one.probe:.1f}", f"{one.build / base.build:.1f}×", f"{one.probe / base.probe:.1f}×"]
             for kind, one in figures.items()))
        if bound == 8 and bench.charts:
            groups = {"adds": KINDS[:3], "adds and removes": REMOVING, "built once": BUILT_ONCE}
            step = math.ceil(max(one.probe for one in figures.values()) / 50) * 10
            chart.draw(
                bench.charts / "kinds.svg", "Space and probe time at a rate of 1/256",
                chart.Axis("bits a key (no filter can go below 8)", range(8, 57, 8)),
                chart.Axis("nanoseconds a probe", range(0, 5 * step + 1, step)),
                {group: [(figures[kind].bits, figures[kind].probe, kind) for kind in members]
                 for group, members in groups.items()},
                joined=False)
    distinct = measure(bench, 0.01, "distinct")["distinct"]
    print(f"\nAn elastic build first finds the distinct keys: {distinct.build:.1f} ns a key.")
