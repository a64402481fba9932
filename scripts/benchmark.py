#!/usr/bin/env python3
"""Measure switchsim against its targets and against other simulators, in one sitting.

    scripts/setup peers && .venv/bin/python scripts/benchmark.py [AREA...] [--only TEXT]

Run it on an otherwise idle machine. It prints the tables of docs/performance.md, then lists the
targets that were missed, and exits with 1 if there are any.
"""

import argparse
import platform
import re
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks import tables
from benchmarks.harness import Options, Row, load_engine

from switchsim.kernels.instructions import instruction_set
from switchsim.runner.cores import usable_cores

# Each is a module of benchmarks/, with a TITLE and `measure(options)`.
ON_THE_PAGE = (
    *("networks", "circuits", "instructions", "ensembles", "fates", "signals"),
    *("memory", "scaling", "estimates", "master"),
)
AREAS = (*ON_THE_PAGE, "startup", "rare", "release", "sweep")


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text() if cpuinfo.exists() else "")
    processor = model[1] if model else platform.processor()
    return (
        f"{processor}, {usable_cores()} cores, {instruction_set()}, Python {sys.version.split()[0]}"
    )


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("areas", nargs="*", metavar="AREA", help=f"of {', '.join(AREAS)}; by default up to master")
    add("--only", action="append", default=[], metavar="TEXT", help="rows with this in their name")
    size = parser.add_mutually_exclusive_group()
    size.add_argument(
        "--quick", action="store_true", help="the smallest sizes, to see that it runs"
    )
    size.add_argument("--long", action="store_true", help="more rounds, and larger long runs")
    add("--all-peers", action="store_true", help="also COPASI, GillesPy2 and the slow forms")
    add("--chart", type=Path, metavar="FILE", help="draw the event rates")
    add("--update", action="append", default=[], type=Path, metavar="PAGE", help="fill its tables")
    return parser


def measure_area(area: str, options: Options, pages: list[Path]) -> list[tuple[str, Row]]:
    """Print its table as the rows come, and return them with its title."""
    module = import_module(f"benchmarks.{area}")
    began = time.perf_counter()
    rows = []
    for row in module.measure(options):
        if not rows:
            print(f"\n{tables.heading(module.TITLE, row)}")
        rows.append((module.TITLE, row))
        print(tables.line(row), flush=True)
        for page in pages:
            tables.update_page(page, module.TITLE, row)
    if rows:
        print(f"\n({area} took {time.perf_counter() - began:.0f} s)")
    return rows


def main() -> int:
    parser = make_parser()
    given = parser.parse_args()
    for area in set(given.areas) - set(AREAS):
        parser.error(f"there is no area {area}; choose from {', '.join(AREAS)}")
    for page in given.update:
        if not page.is_file():
            parser.error(f"there is no page {page}")
    if given.quick and given.update:
        parser.error("the figures of --quick mean nothing, so they update no page")
    options = Options(given.quick, given.long, given.all_peers, given.only)

    print(hardware())
    load_engine()
    rows = []
    try:
        for area in given.areas or ON_THE_PAGE:
            rows += measure_area(area, options, given.update)
    except ModuleNotFoundError as error:
        parser.exit(2, f"{error.name} is not installed; run scripts/setup peers\n")
    if not rows:
        parser.error(f"no row of these areas has {' or '.join(given.only)} in its name")
    with_rates = [row for _, row in rows if row.rates]
    if given.chart and with_rates:
        tables.draw_chart(with_rates, given.chart)
    misses = [tables.miss(title, row) for title, row in rows if row.missed and not given.quick]
    if misses:
        print("\nMissed:", *misses, sep="\n- ")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
