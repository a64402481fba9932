"""The arguments of `switchsim export`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import switchsim
from switchsim.cli.common import Points, Quiet, ResultPath, Stage, parse_point
from switchsim.report.progress import show_progress

# Spelt out, since their definitions would load NumPy for `--help`.
TABLES = (
    "timecourse, trajectories, final, density, marginals, summary, moments, covariance, "
    "promoters, fates, entries, shares, survival, rates, lifetimes, cells"
)
RARE_TABLES = "lifetimes, rates, levels, paths, reached"


def command(
    result: ResultPath,
    table: Annotated[
        str,
        typer.Option(
            "--table", "-t", metavar="T", help=f"One of {TABLES}. After rare: {RARE_TABLES}."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="NAME.csv, NAME.tsv for tabs, or NAME.h5ad for cells as AnnData. Default: stdout. "
            "Replaces an earlier table.",
        ),
    ] = None,
    point: Points = None,
    stage: Stage = None,
    capture: Annotated[
        float | None,
        typer.Option(
            "--capture",
            metavar="P",
            help="In the table cells, detect each molecule with probability P.",
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a table of results as CSV or TSV, or cells as AnnData."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")  # the same bytes as a file, in any locale
    target = sys.stdout if output is None or str(output) == "-" else output
    # A bar would overwrite rows that go to the same terminal, and they are progress enough.
    rows_are_shown = target is sys.stdout and os.isatty(1)
    with show_progress(f"exporting {result}", quiet or rows_are_shown):
        switchsim.export(
            result, table, target, point=parse_point(point), stage=stage, capture=capture
        )
