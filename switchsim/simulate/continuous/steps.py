"""Bounds on the number of time steps."""

from switchsim.config.settings import RunSection
from switchsim.errors import BadKey

MIN_STEPS = 1000  # when the step is ours to choose
MAX_STEPS = 1e13  # beyond this, a step is lost in the rounding of the time


def check_step(run: RunSection) -> None:
    if run.step and run.time and run.time > MAX_STEPS * run.step:
        problem = f"is too short for run.time; give at least {run.time / MAX_STEPS:g}"
        raise BadKey("run.step", problem, run.step)
