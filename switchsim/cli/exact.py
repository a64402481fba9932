"""The arguments of `switchsim exact`."""

from pathlib import Path
from typing import Annotated

import typer

from switchsim.cli.common import AsJson, ConfigPath, Force, Quiet, Settings, load
from switchsim.report.progress import show_progress
from switchsim.report.terminal import print_blocks, print_json, say


def command(
    config: ConfigPath,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="OUT.h5", help="Also write the law as a results file."
        ),
    ] = None,
    settings: Settings = None,
    times: Annotated[
        list[float] | None,
        typer.Option("--time", metavar="T", help="Also give the law at this time. Repeatable."),
    ] = None,
    timecourse: Annotated[
        bool, typer.Option("--timecourse", help="Also give the moments at a run's sample times.")
    ] = False,
    no_stationary: Annotated[
        bool, typer.Option("--no-stationary", help="Leave out the long run, where there is none.")
    ] = False,
    tolerance: Annotated[
        float,
        typer.Option(metavar="P", help="The probability allowed at the edge of the state space."),
    ] = 1e-12,
    as_json: AsJson = False,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Solve the master equation: the stationary law, fates and switching times."""
    with show_progress("preparing the master equation", quiet):
        # Imported here, so that the other commands start quickly.
        from switchsim.master.sweep import checked_request
        from switchsim.report.exact import solutions
        from switchsim.report.exact.data import exact_data
        from switchsim.report.exact.text import exact_text

        loaded = load(config, settings)
        request = checked_request(times or (), timecourse, not no_stationary, tolerance)
        found = solutions(loaded, request, output, force)
    if as_json:
        print_json(exact_data(found))
    else:
        print_blocks(exact_text(found))
    if output is not None and not quiet:
        say(f"wrote {output}")
