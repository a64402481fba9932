import shutil
import sys
from contextlib import ExitStack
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
    from switchsim.report.progress import show_progress

    with ExitStack() as stack:
        with show_progress(f"analyzing {result}", quiet):
            from switchsim.analysis.narrowing import checked, narrowed
            from switchsim.analysis.selection import parse_point
            from switchsim.analysis.summary import overview, summaries
            from switchsim.report.analyze.result import describe_report, spooled_json
            from switchsim.results.result import open_result

            # `switchsim.analyze` in two halves, so that a long sweep is never in memory at once.
            run = stack.enter_context(open_result(result))
            entries = summaries(run, parse_point(point), stage, exact, brief=not as_json)
            wanted = species or []
            if as_json:
                spool = stack.enter_context(spooled_json(overview(run), narrowed(entries, wanted)))
            else:
                screen = describe_report(overview(run), checked(entries, wanted), wanted)
        if as_json:
            shutil.copyfileobj(spool, sys.stdout)
        else:
            screen.show()
