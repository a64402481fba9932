"""The arguments of `switchsim rare`."""

import atexit
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from switchsim import limits
from switchsim.cli.common import AsJson, Force, Quiet, Settings, Shard, output_for
from switchsim.errors import InputError
from switchsim.report.progress import show_progress
from switchsim.report.terminal import say
from switchsim.signals import NOT_BEGUN, handling_stops, ignore_stops, interruption

if TYPE_CHECKING:
    from switchsim.runner.supervisor import Progress

_Value = TypeVar("_Value")


def _only(option: str, values: list[_Value] | None, reason: str) -> _Value | None:
    """For an option that one might expect to be repeatable, as `exact --time` is."""
    if not values:
        return None
    if len(set(values)) > 1:
        raise InputError(f"{option} is given {len(values)} times, and rare takes one: {reason}")
    return values[0]


def command(
    config: Annotated[
        Path, typer.Argument(metavar="CONFIG", help="A TOML config, or a results file for its own.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT.h5",
            help="Also write a results file. {shard} stands for the shard's index.",
        ),
    ] = None,
    error: Annotated[
        float, typer.Option(metavar="E", help="The relative standard error to reach.")
    ] = limits.RARE_ERROR,
    times: Annotated[
        list[float] | None,
        typer.Option(
            "--time", metavar="T", help="Give the probability of reaching each fate by this time."
        ),
    ] = None,
    as_json: AsJson = False,
    settings: Settings = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="Default: run.seed, or else a fresh one.")
    ] = None,
    max_events: Annotated[
        float,
        typer.Option(
            metavar="N",
            show_default=False,
            help=f"The budget of each sweep point. Default: {limits.RARE_EVENTS:.0e}.",
        ),
    ] = limits.RARE_EVENTS,
    max_seconds: Annotated[
        float | None, typer.Option(metavar="S", help="The budget of this command, by the clock.")
    ] = None,
    coordinates: Annotated[
        list[str] | None,
        typer.Option(
            "--coordinate",
            metavar="FORMULA",
            help="Your own measure of progress, such as 'X2 - X1'.",
        ),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="Cores to use. Default: every usable one.")
    ] = None,
    shard: Shard = None,
    pilot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.h5", help="Use the pilot of an earlier result, and run none."),
    ] = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Go on from the output, perhaps to a smaller --error."),
    ] = False,
    force: Force = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the config and the options, and run nothing.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Estimate switches too rare to wait for: rates, lifetimes and probabilities."""
    time = _only("--time", times, "each time needs ensembles of its own, so run it once for each")
    coordinate = _only("--coordinate", coordinates, "one formula serves every route")
    caught: list[int] = []
    has_begun = False

    def stop(number: int) -> None:
        """Work into a file answers signals itself. That in memory ends with what it has."""
        caught.append(number)
        if not has_begun:
            raise interruption(number, NOT_BEGUN)

    def note_beginning(_: "Progress") -> None:
        nonlocal has_begun
        if caught and not has_begun:  # some imports drop an error
            raise interruption(caught[0], NOT_BEGUN)
        has_begun = True

    atexit.register(ignore_stops)  # a second Ctrl-C must not spoil a clean exit
    with handling_stops(stop), show_progress("preparing", quiet):
        from switchsim.config.load import parse_overrides
        from switchsim.report.analyze.result import print_analysis
        from switchsim.runner.shards import parse_shard
        from switchsim.splitting.runner.job import make_job
        from switchsim.splitting.runner.run import check_rare, config_of, is_own_output, run_rare

        part = None if shard is None else parse_shard(shard)
        if resume and output is None and is_own_output(config, part):
            output = config
        needs_file = output is not None or part is not None or resume
        path = output_for(f"{config.stem}.rare", output, part) if needs_file else None
        job = make_job(
            config_of(config, parse_overrides(settings or ())),
            error=error,
            time=time,
            coordinate=coordinate,
            max_events=max_events,
            max_seconds=max_seconds,
            seed=seed,
            workers=workers,
            shard=part,
        )
        if dry_run:
            check_rare(job, path, pilot=pilot, resume=resume)
            say("the config and the options are accepted; only a pilot can tell the cost")
            if path and path.exists() and not (resume or force):
                say(f"{path} exists already: the run needs --resume or --force")
            return
        result = run_rare(
            job,
            path,
            pilot=pilot,
            resume=resume,
            force=force,
            progress=note_beginning,
            stopping=lambda: bool(caught),
        )
    with result:
        print_analysis(
            result, point=None, stage=None, exact=None, species=(), as_json=as_json, quiet=True
        )
    if path is None and caught:
        raise interruption(caught[0], "these are the results so far. With -o they can be resumed")
    if path is not None and not quiet:
        say(f"wrote {path}" if has_begun else f"{path} is complete already")
