"""What a table or a plot needs a file to hold, and how to get a file that does."""

from collections.abc import Callable
from enum import Flag, auto

from switchsim.analysis.fates.names import has_fates
from switchsim.analysis.view import PointView
from switchsim.errors import InputError


class Requirement(Flag):
    """These combine with `|`."""

    NOTHING = 0
    CELLS = auto()
    FATES = auto()
    SCHEDULE = auto()
    COURSE = auto()
    PATHS = auto()
    PROMOTERS = auto()
    TIME = auto()
    TWO = auto()
    THREE = auto()
    PAIR = auto()
    COVARIANCE = auto()
    ANY_FATES = auto()  # simulated or solved


_CELLS = "simulated trajectories; make them with `switchsim run`"
_FATES = "fates; add a [fates] table to the config, and run it again"
_RULES: dict[Requirement, tuple[Callable[[PointView], object], str]] = {
    Requirement.CELLS: (
        lambda view: view.traits.has_trajectories,
        _CELLS,
    ),
    Requirement.FATES: (lambda view: view.fates, _FATES),
    Requirement.ANY_FATES: (has_fates, _FATES),
    Requirement.SCHEDULE: (
        lambda view: view.scheduled,
        "stages; add a [[schedule]] to the config",
    ),
    Requirement.COURSE: (
        lambda view: view.recording.time is not None,
        "a time course, which only a run limited by time has; set run.time",
    ),
    Requirement.PATHS: (
        lambda view: view.covers(view.point["path_time"]).any(),
        "stored samples, and there are none here; raise record.keep, or merge the shards",
    ),
    Requirement.PROMOTERS: (
        lambda view: view.recording.promoters,
        "occupancy; set record.promoters = true",
    ),
    Requirement.TIME: (
        lambda view: view.measured_time,
        "measured time, and there is none; lower run.burn_in",
    ),
    Requirement.TWO: (lambda view: len(view.species) >= 2, "two species, and this run has one"),
    Requirement.THREE: (
        lambda view: len(view.species) >= 3,
        "three species, and this run has fewer",
    ),
    Requirement.PAIR: (
        lambda view: view.recording.pairs,
        'a joint density; name a pair, as in record.pairs = [["X1", "X2"]], and run it again',
    ),
    Requirement.COVARIANCE: (
        lambda view: view.recording.covariance != "none",
        'the covariance; run with record.covariance = "sampled"',
    ),
}
# Where the remedy for a run would not help an exact solution.
_FOR_A_SOLUTION = {
    Requirement.TIME: "a stationary law; solve it again without --no-stationary",
    Requirement.COURSE: "a time course; solve it again with --timecourse",
    Requirement.FATES: _CELLS,
    Requirement.PATHS: _CELLS,
}


def lacking(view: PointView, required: Requirement) -> str | None:
    """The first requirement that is not met, with its remedy."""
    for requirement, (is_met, text) in _RULES.items():
        if requirement not in required or is_met(view):
            continue
        if view.traits.has_trajectories:
            return text
        return _FOR_A_SOLUTION.get(requirement, text)
    return None


def require(view: PointView, required: Requirement, subject: str) -> None:
    """Refuse `subject`, such as "the table rates", if the point lacks what it requires."""
    if missing := lacking(view, required):
        raise InputError(f"{view.result.name}: {subject} needs {missing}")
