"""Draw the speed-up of each query in the output of scripts/compare --json.

Usage: python3 bench/ratios.py [--title TITLE] CHART.svg [NAME=]REPORT.json...
"""

import argparse
import json
import math
from pathlib import Path

import chart


def speedups(path: Path) -> list[tuple[float, str]]:
    """From the worst to the best.  A query that failed or timed out has none."""
    queries = json.loads(path.read_text())["queries"]
    if differing := [query["name"] for query in queries if query["rows"] == "different"]:
        raise ValueError(f"the rows differ in {', '.join(differing)}")
    found = sorted((query["speedup"], query["name"]) for query in queries if query["speedup"])
    if not found:
        raise ValueError("no query was timed")
    return found


def points(ranked: list[tuple[float, str]]) -> list[chart.Point]:
    return [(100 * (rank + 0.5) / len(ranked), speedup, "") for rank, (speedup, _) in enumerate(ranked)]


def ratio_axis(ratios: list[float]) -> chart.Axis:
    low, high = math.floor(math.log2(min(*ratios, 1))), math.ceil(math.log2(max(*ratios, 2)))
    return chart.Axis("times faster", [2.0**power for power in range(low, high + 1)], is_logarithmic=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw the speed-up of each query in reports of scripts/compare.")
    parser.add_argument("--title", default="Runtime filters, on against off")
    parser.add_argument("chart", type=Path, metavar="CHART.svg")
    parser.add_argument("reports", nargs="+", metavar="[NAME=]REPORT.json")
    arguments = parser.parse_args()
    if arguments.chart.suffix != ".svg":
        parser.error("the chart comes first, and its name ends in .svg")
    if len(arguments.reports) > len(chart.COLORS):
        parser.error(f"a chart has room for {len(chart.COLORS)} reports")

    series: dict[str, list[chart.Point]] = {}
    for report in arguments.reports:
        name, _, file = report.rpartition("=")
        try:
            ranked = speedups(Path(file))
        except (OSError, ValueError) as error:
            parser.error(f"{file}: {error}")
        except (KeyError, TypeError):
            parser.error(f"{file}: not a report of scripts/compare")
        series[f"{name or file}: {len(ranked)} queries, {ranked[0][0]:.2f}× to {ranked[-1][0]:.1f}×"] = points(ranked)
    chart.draw(arguments.chart, arguments.title, chart.Axis("queries from the worst to the best, %", range(0, 101, 20)),
               ratio_axis([y for own in series.values() for _, y, _ in own]), series, joined=False, legend_left=True)


if __name__ == "__main__":
    main()
