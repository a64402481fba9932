"""The arguments of `switchsim merge`."""

from pathlib import Path
from typing import Annotated

import typer

import switchsim
from switchsim.cli.common import Force, Quiet
from switchsim.progress import task
from switchsim.report.progress import show_progress
from switchsim.report.terminal import say


def command(
    parts: Annotated[list[Path], typer.Argument(metavar="PART.h5...", help="In any order.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="OUT.h5", help="The result.")],
    partial: Annotated[
        bool, typer.Option("--partial", help="Accept missing or unfinished shards, and mark it.")
    ] = False,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Join the shards of a run into one results file."""
    with show_progress("merging", quiet), task("merging", total=1.0) as merging:
        from switchsim.results.survey import spans

        def report(fraction: float) -> None:
            merging.done = fraction

        with switchsim.merge(
            parts, output, partial=partial, force=force, progress=report
        ) as result:
            lacking = spans(result.missing_shards)
    if lacking:
        say(f"wrote {output}, marked incomplete: it lacks work of shards {lacking}")
    elif not quiet:
        say(f"wrote {output}")
