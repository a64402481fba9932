"""The arguments of `switchsim run`."""

import atexit
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import switchsim
from switchsim.cli.common import ConfigPath, Force, Settings, Shard, load, output_for
from switchsim.report.progress import ProgressDisplay
from switchsim.report.terminal import say
from switchsim.signals import NOT_BEGUN, handling_stops, ignore_stops, interruption

if TYPE_CHECKING:
    from switchsim.runner.supervisor import Progress


def command(
    config: ConfigPath,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT.h5",
            help="Default: the config's name with .h5. {shard} stands for the shard's index.",
        ),
    ] = None,
    settings: Settings = None,
    seed: Annotated[str | None, typer.Option(metavar="S", help="Override run.seed.")] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="W", help="Threads. Default: every usable core.")
    ] = None,
    shard: Shard = None,
    resume: Annotated[
        bool,
        typer.Option(
            "--resume", help="Go on from the output's checkpoint, or add trajectories to it."
        ),
    ] = False,
    force: Force = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the config and estimate the cost.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors.")] = False,
) -> None:
    """Simulate a config into a results file."""
    display = ProgressDisplay(quiet)
    early_signals: list[int] = []

    def stop(number: int) -> None:
        # Once it has begun, the run answers signals itself; after it there is nothing to stop.
        if not display.summary:
            early_signals.append(number)
            raise interruption(number, NOT_BEGUN)

    def repeat_lost_signal() -> None:
        """Python drops an error that is raised in a finalizer, and so do some imports."""
        if early_signals:
            signal.raise_signal(early_signals.pop())

    def report(now: "Progress") -> None:
        repeat_lost_signal()
        display.update(now)

    atexit.register(ignore_stops)  # a second Ctrl-C must not spoil a clean exit
    with handling_stops(stop):
        with display:
            from switchsim.runner.shards import parse_shard

            seed_setting = [] if seed is None else [f"run.seed={seed}"]
            loaded = load(config, [*(settings or ()), *seed_setting])
            part = None if shard is None else parse_shard(shard)
            path = output_for(config.stem, output, part)
            if dry_run:
                from switchsim.report.dry_run import checked_estimate, show_estimate

                cost = checked_estimate(loaded, path, part, workers, resume)
                repeat_lost_signal()
            else:
                run = switchsim.run  # the last of the imports
                repeat_lost_signal()
                run(
                    loaded,
                    path,
                    workers=workers,
                    shard=part,
                    resume=resume,
                    force=force,
                    progress=report,
                ).close()
        if dry_run:
            show_estimate(cost, loaded, path, part, resume)
        elif not quiet:
            done = display.summary
            say(f"wrote {path}: {done}" if done else f"{path} is complete already")
