"""What the statistics add to statements that get no filter."""

import os
import re
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from timing import Bench, Row, table

ON = "-c bloomfilter.runtime_filters=on"

# The two servers differ only in shared_preload_libraries.  The first row is the baseline.
CASES = {
    "library not loaded": ("shard0", ""),
    "not loaded, with query identifiers": ("shard0", "-c compute_query_id=on"),
    "preloaded, filters on": ("preloaded", ON),
    "and a control share of 0.1": ("preloaded", f"{ON} -c bloomfilter.control_share=0.1"),
}


def pgbench(server: str, options: str, *arguments: str) -> str:
    host = Path(os.environ["PGHOST"]).with_name(server)
    return subprocess.check_output(["pgbench", *arguments, "postgres"], text=True, stderr=subprocess.STDOUT,
                                   env=os.environ | {"PGHOST": str(host), "PGOPTIONS": options})


def statements(bench: Bench) -> None:
    for server in "shard0", "preloaded":
        pgbench(server, "", "--initialize", "--scale=10")

    def rows() -> Iterator[Row]:
        for protocol in "simple", "prepared":
            rates: dict[str, list[float]] = {name: [] for name in CASES}
            for _ in range(6 * bench.runs):
                for name, (server, options) in CASES.items():
                    output = pgbench(server, options, "--select-only", "--no-vacuum", "--time=1", f"--protocol={protocol}")
                    rates[name].append(float(re.findall(r"tps = ([\d.]+)", output)[0]))
            baseline = next(iter(rates.values()))
            yield from ([protocol, name, f"{statistics.median(own):,.0f}",
                         f"{statistics.median(a / b for a, b in zip(own, baseline)):.3f}×"] for name, own in rates.items())

    table("`pgbench -S` with the statistics, one client",
          ["protocol", "server", "transactions a second", "against the first, turn by turn"], rows())
