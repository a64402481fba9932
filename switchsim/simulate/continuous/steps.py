"""Bounds on the number of time steps, and the settings that go with them."""

from switchsim.config.settings import RunSection
from switchsim.errors import BadKey

MIN_STEPS = 1000  # when the step is ours to choose
MAX_STEPS = 1e13  # beyond this, a step is lost in the rounding of the time


def check_step(run: RunSection) -> None:
    if run.step and run.time and run.time > MAX_STEPS * run.step:
        problem = f"is too short for run.time; give at least {run.time / MAX_STEPS:g}"
        raise BadKey("run.step", problem, run.step)


def check_ode_settings(run: RunSection) -> None:
    """An ODE has no noise, and its number of steps is the solver's business."""
    if run.noise is not None:
        problem = 'means nothing to method = "ode"; remove it, or use "langevin"'
        raise BadKey("run.noise", problem, run.noise)
    if run.events is not None:
        raise BadKey("run.events", 'cannot end method = "ode"; give run.time', run.events)
