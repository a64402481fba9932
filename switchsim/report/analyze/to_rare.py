"""The `rare` command that would measure what a run could only bound."""

import math
import shlex
from enum import Flag, auto

import numpy as np

from switchsim.analysis.estimate import Kind
from switchsim.analysis.fates.simulated import SimulatedFates
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.config.variants import changed
from switchsim.errors import InputError
from switchsim.model.point import build_point
from switchsim.report.screen import Screen


class Unseen(Flag):
    """What a run saw too little of, and so has only a bound for."""

    NOTHING = 0
    FATE = auto()
    SWITCH = auto()


def unseen(summary: Summary) -> Unseen:
    fates = summary.fates
    view = summary.view
    if not (isinstance(fates, SimulatedFates) and view.traits.stochastic and view.trajectories):
        return Unseen.NOTHING
    lacking = Unseen.NOTHING
    latest = fates.latest
    was_held = latest.committed_time > 0
    is_unseen = (latest.switch_counts == 0) & ~np.eye(len(fates.names), dtype=bool)
    if is_unseen[was_held].any():
        lacking |= Unseen.SWITCH
    # Where cells stop at their first fate, one that none took shows in no rate.
    lacks_a_fate = not was_held.any() and 0 in fates.first.values
    wait = fates.commitment
    if lacks_a_fate or (wait.censored.any() and wait.median.kind is Kind.BOUND):
        lacking |= Unseen.FATE
    return lacking


def describe_rare_command(screen: Screen, view: PointView, lacking: Unseen) -> None:
    """Only those that would be accepted. They read the config from the result itself."""
    wanted = [_options(view, one) for one in (Unseen.SWITCH, Unseen.FATE) if one in lacking]
    commands = {_command(view, options): options for options in wanted if options is not None}
    for command, options in commands.items():
        if "time" in options:
            screen.line("rare", "splitting can measure the chance of each fate by a time:")
        else:
            screen.line("rare", "splitting can measure what this run was too short to see:")
        screen.command(command)


def _command(view: PointView, options: dict[str, str]) -> str:
    if view.result.path:
        words = ["switchsim", "rare", view.result.name]
        for name, value in options.items():
            words += ["--set", f"{name}={value}"] if "." in name else [f"--{name}", str(value)]
        return shlex.join(words)
    config = "result.config"
    if "run.method" in options:
        config = f'switchsim.load_config({config}, {{"run.method": "ssa"}})'
    time = f", time={options['time']}" if "time" in options else ""
    return f"switchsim.rare({config}{time})"


def _options(view: PointView, lacking: Unseen) -> dict[str, str] | None:
    """For a switch, rates if the stage in view has them; otherwise the chance by its end."""
    from switchsim.splitting.dynamics import check_point  # most results never need the simulator

    config = view.result.config
    assert config.run
    options = {} if config.run.method == "ssa" else {"run.method": "ssa"}
    is_last_stage = view.stages[-1] == len(view.recording.starts) - 1
    _, end = view.span
    if not math.isfinite(end):
        end = float(f"{view.point['end_time'].max():.2g}")
    times: list[float | None] = [end]
    if is_last_stage:
        times.insert(0 if lacking is Unseen.SWITCH else len(times), None)
    for time in times:
        try:
            check_point(build_point(changed(config, options), view.point.index), time)
        except InputError:
            continue
        return options if time is None else {**options, "time": f"{time:.15g}"}
    return None
