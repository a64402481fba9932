"""The arguments of `switchsim analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from switchsim.cli.common import AsJson, Quiet, ResultPath

Points = Annotated[
    list[str] | None,
    typer.Option(
        "--point", metavar="I|KEY=VALUE", help="Narrow a sweep, by index or as in gamma=2."
    ),
]
Stage = Annotated[
    int | None,
    typer.Option("--stage", metavar="K", help="One stage of a schedule, counting from 0."),
]
Exact = Annotated[
    Path | None,
    typer.Option("--exact", metavar="FILE.h5", help="Compare with what `exact -o` wrote."),
]
Species = Annotated[
    list[str] | None,
    typer.Option("--species", metavar="NAME", help="Report this one; repeat it for more."),
]


def command(
    result: ResultPath,
    as_json: AsJson = False,
    point: Points = None,
    stage: Stage = None,
    exact: Exact = None,
    species: Species = None,
    quiet: Quiet = False,
) -> None:
    """Say what was run and what came out."""
    from switchsim.analysis.selection import parse_point
    from switchsim.report.analyze.result import print_analysis

    print_analysis(
        result,
        point=parse_point(point),
        stage=stage,
        exact=exact,
        species=species or (),
        as_json=as_json,
        quiet=quiet,
    )
