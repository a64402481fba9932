"""The arguments of `switchsim analyze`."""

from typing import Annotated

import typer

from switchsim.cli.common import AsJson, Exact, Points, Quiet, ResultPath, Stage, parse_point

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
