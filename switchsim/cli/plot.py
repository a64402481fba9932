"""The arguments of `switchsim plot`."""

from pathlib import Path
from typing import Annotated

import typer

import switchsim
from switchsim.cli.common import Exact, Points, Quiet, ResultPath, Stage, parse_point
from switchsim.plots.naming import default_name
from switchsim.report.progress import show_progress
from switchsim.report.terminal import say

KINDS = (
    "overview, trajectories, timecourse, plane, 3d, density, marginals, simplex, landscape, "
    "correlations, fates, survival, decision, sweep, phase, bifurcation"
)
RARE_KINDS = "overview, paths, trajectories, levels, sweep"


def command(
    result: ResultPath,
    kind: Annotated[
        str,
        typer.Option(
            "--kind", "-k", metavar="K", help=f"One of {KINDS}. After rare: {RARE_KINDS}."
        ),
    ] = "overview",
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            help="PNG, SVG or PDF. Default: OUT-KIND.png. Replaces an earlier picture.",
        ),
    ] = None,
    point: Points = None,
    stage: Stage = None,
    species: Annotated[
        list[str] | None,
        typer.Option("--species", metavar="NAME", help="Draw this one; repeat it for more."),
    ] = None,
    statistic: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For sweep and phase: mean, fano, mean_switch_time, ..."),
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="KEY", help="The swept key on the horizontal axis.")
    ] = None,
    exact: Exact = None,
    trajectories: Annotated[
        int | None, typer.Option(metavar="COUNT", help="How many stored trajectories to draw.")
    ] = None,
    per_polymerase: Annotated[
        bool, typer.Option("--per-polymerase", help="Show X / R, as the paper does.")
    ] = False,
    log: Annotated[bool, typer.Option("--log", help="A logarithmic scale of values.")] = False,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A heading.")] = None,
    quiet: Quiet = False,
) -> None:
    """Draw a results file."""
    path = output or default_name(result, kind, statistic, species or (), point or (), stage)
    with show_progress(f"drawing {result}", quiet):
        switchsim.plot(
            result,
            path,
            kind=kind,
            point=parse_point(point),
            stage=stage,
            species=species or (),
            statistic=statistic,
            against=against,
            exact=exact,
            trajectories=trajectories,
            per_polymerase=per_polymerase,
            log=log,
            title=title,
        )
    if not quiet:
        say(f"wrote {path}")
