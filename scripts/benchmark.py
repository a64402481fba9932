#!/usr/bin/env python3
"""Measure switchsim against its targets and against other simulators, in one sitting.

    scripts/setup peers && .venv/bin/python scripts/benchmark.py [AREA...] [--chart FILE]

Run it on an otherwise idle machine. It prints a Markdown table, and exits with 1 if a target is
missed.
"""

import argparse
import platform
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Row

from switchsim.kernels._circuit import instruction_set
from switchsim.runner.cores import usable_cores

AREAS = (
    "circuits",
    "networks",
    "signals",
    "fates",
    "master",
    "scaling",
    "estimates",
    "startup",
    "release",
)


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    processor = model[1] if model else platform.processor()
    return (
        f"{processor}, {usable_cores()} cores, {instruction_set()}, Python {sys.version.split()[0]}"
    )


def line(row: Row) -> str:
    def amount(value: float) -> str:
        return f"{value:.3g}{'' if row.unit in ('x', '%') else ' '}{row.unit}"

    bounds = ("at least", row.at_least), ("at most", row.at_most)
    target = ", ".join(f"{word} {amount(bound)}" for word, bound in bounds if bound is not None)
    reached = f"**{amount(row.value)}, missed**" if row.missed else amount(row.value)
    return f"| {row.work} | {target} | {reached} | {row.detail} |"


def simulators(rows: Sequence[Row]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row.rates)
    return sorted(names, key=lambda name: name != "switchsim")


def print_rates(rows: Sequence[Row]) -> None:
    names = simulators(rows)
    print(f"\n| Million events/s | {' | '.join(names)} |\n|---|{'--:|' * len(names)}")
    for row in rows:
        cells = (f"{row.rates[name].median:.3g}" if name in row.rates else "" for name in names)
        print(f"| {row.work} | {' | '.join(cells)} |")


def draw_chart(rows: Sequence[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 1.2 + 0.36 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip(simulators(rows), "osD^v<>PX", strict=False):
        found = [(row.rates[name].median, y) for y, row in enumerate(rows) if name in row.rates]
        style = {"color": "black", "s": 70} if name == "switchsim" else {"s": 28, "alpha": 0.85}
        axes.scatter(*zip(*found, strict=True), marker=marker, label=name, zorder=2, **style)
    axes.set(xscale="log", xlabel="million events per second, one core")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(range(len(rows)), [row.work for row in rows])
    axes.invert_yaxis()
    axes.grid(color="0.9")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"of: {', '.join(AREAS)}")
    parser.add_argument("--quick", action="store_true", help="one short round of each")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="draw the event rates")
    options = parser.parse_args()
    for area in set(options.areas) - set(AREAS):
        parser.error(f"there is no area {area}; choose from {', '.join(AREAS)}")

    print(hardware(), end="\n\n")
    print("| Work | Target | Reached | Medians, ± half the range |\n|---|--:|--:|---|")
    rows = []
    try:
        for area in options.areas or AREAS:
            for row in import_module(f"benchmarks.{area}").measure(options.quick):
                rows.append(row)
                print(line(row), flush=True)
    except ModuleNotFoundError as error:
        parser.exit(2, f"{error.name} is not installed; run scripts/setup peers\n")
    if with_rates := [row for row in rows if row.rates]:
        print_rates(with_rates)
        if options.chart:
            draw_chart(with_rates, options.chart)
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
