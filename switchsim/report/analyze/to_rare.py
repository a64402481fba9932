"""The `rare` command that would measure what a run could only bound."""

import math
import shlex
from enum import IntEnum

import numpy as np

from switchsim.analysis.fates.simulated import SimulatedFates
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.config.variants import changed
from switchsim.errors import InputError
from switchsim.model.point import build_point
from switchsim.report.screen import Screen


class Unseen(IntEnum):
    """What a run never saw, and so has only a bound for."""

    NOTHING = 0
    FATE = 1
    SWITCH = 2


def unseen(summary: Summary) -> Unseen:
    fates = summary.fates
    view = summary.view
    if not (isinstance(fates, SimulatedFates) and view.traits.stochastic and view.trajectories):
        return Unseen.NOTHING
    if fates.first.undecided.value == 1:
        return Unseen.FATE
    latest = fates.latest
    was_held = latest.committed_time > 0
    is_unseen = (latest.switch_counts == 0) & ~np.eye(len(fates.names), dtype=bool)
    return Unseen.SWITCH if is_unseen[was_held].any() else Unseen.NOTHING


def describe_rare_command(screen: Screen, view: PointView, lacking: Unseen) -> None:
    """Only one that would be accepted. It reads the config from the result itself."""
    options = _options(view, lacking) if lacking else None
    if options is None:
        return
    if view.result.path:
        words = ["switchsim", "rare", view.result.name]
        for name, value in options.items():
            words += ["--set", f"{name}={value}"] if "." in name else [f"--{name}", str(value)]
        command = shlex.join(words)
    else:
        config = "result.config"
        if "run.method" in options:
            config = f'switchsim.load_config({config}, {{"run.method": "ssa"}})'
        time = f", time={options['time']}" if "time" in options else ""
        command = f"switchsim.rare({config}{time})"
    screen.line("rare", "splitting can measure what this run was too short to see:")
    screen.command(command)


def _options(view: PointView, lacking: Unseen) -> dict[str, str] | None:
    """For a switch, rates if the stage in view has them; otherwise the chance by its end."""
    from switchsim.splitting.dynamics import check_point  # most results never need the simulator

    config = view.result.config
    assert config.run
    options = {} if config.run.method == "ssa" else {"run.method": "ssa"}
    is_last_stage = view.stages[-1] == len(view.recording.starts) - 1
    _, end = view.span
    times: list[float | None] = [end] if math.isfinite(end) else []
    if is_last_stage:
        times.insert(0 if lacking is Unseen.SWITCH else len(times), None)
    for time in times:
        try:
            check_point(build_point(changed(config, options), view.point.index), time)
        except InputError:
            continue
        return options if time is None else {**options, "time": f"{time:.15g}"}
    return None
