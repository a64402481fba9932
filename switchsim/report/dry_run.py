"""What `run --dry-run` prints."""

from pathlib import Path
from typing import Any

from switchsim.config.schema import Config
from switchsim.destination import Destination
from switchsim.endings import results_path
from switchsim.errors import printable
from switchsim.report.numbers import count, duration, plural, size
from switchsim.report.terminal import say
from switchsim.runner.estimate import estimate
from switchsim.runner.job import make_job
from switchsim.runner.resume import find_checkpoint


def checked_estimate(
    config: Config, path: Path, shard: tuple[int, int] | None, workers: int | None, resume: bool
) -> dict[str, Any]:
    """Refuses an output that the run would find unwritable, or could not resume."""
    Destination(results_path(path), replace=True).check()
    if resume:
        find_checkpoint(path, make_job(config, shard, workers))
    return estimate(config, shard=shard, workers=workers)


def show_estimate(
    cost: dict[str, Any], config: Config, path: Path, shard: tuple[int, int] | None, resume: bool
) -> None:
    """Print what `checked_estimate` found."""
    about = "at most" if cost["at_most"] else "about"
    work = plural(cost["trajectories"], "trajectory", "trajectories")
    if config.sweep:
        work += f" at {plural(cost['points'], 'sweep point')}"
    if shard:
        work += ", as shard {} of {}".format(*shard)
    events = float(format(cost["events"], ".3g"))
    lines = {
        "work": work,
        "kernel": ", ".join(cost["kernels"]) or "none",
        "events": f"{about} {count(events)}",
        "run time": f"{about} {duration(cost['seconds'])} on {plural(cost['workers'], 'worker')} "
        f"({duration(cost['core_seconds'])} of core time)",
        "memory": f"about {size(cost['memory_bytes'])}",
        "file size": f"about {size(cost['file_bytes'])}, in {printable(str(path))}",
    }
    for label, text in lines.items():
        print(f"{label:10} {text}", flush=True)
    if cost["at_most"]:
        say("no trajectory of the pilot reached fates.stop; those that do will cost less")
    if path.exists() and resume:
        say(f"{path} can be resumed; these figures include the work that it holds")
    elif path.exists():
        say(f"{path} exists already: the run needs --resume or --force")
