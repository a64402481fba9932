"""What a table or a plot needs a file to hold, and how to get a file that does."""

from collections.abc import Callable
from enum import Flag, auto

from switchsim.analysis.fates.summary import has_fates
from switchsim.analysis.view import PointView
from switchsim.errors import InputError


class Requirement(Flag):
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


_FATES = "fates; add a [fates] table to the config, and run it again"
_RULES: dict[Requirement, tuple[Callable[[PointView], object], str]] = {
    Requirement.CELLS: (
        lambda v: not v.exact,
        "simulated trajectories; make them with `switchsim run`",
    ),
    Requirement.FATES: (lambda v: v.fates, _FATES),
    Requirement.ANY_FATES: (has_fates, _FATES),
    Requirement.SCHEDULE: (
        lambda v: v.recording.starts[1:],
        "stages; add a [[schedule]] to the config",
    ),
    Requirement.COURSE: (
        lambda v: v.recording.time is not None,
        "a time course, which only a run limited by time has; set run.time",
    ),
    Requirement.PATHS: (
        lambda v: v.covers(v.point["path_time"]).any(),
        "stored samples, and there are none here; raise record.keep, or merge the shards",
    ),
    Requirement.PROMOTERS: (
        lambda v: v.recording.promoters,
        "occupancy; set record.promoters = true",
    ),
    Requirement.TIME: (
        lambda v: v.measured_time,
        "measured time, and there is none; lower run.burn_in",
    ),
    Requirement.TWO: (lambda v: v.species[1:], "two species, and this run has one"),
    Requirement.THREE: (lambda v: v.species[2:], "three species, and this run has fewer"),
    Requirement.PAIR: (
        lambda v: v.recording.pairs,
        'a joint density; name a pair, as in record.pairs = [["X1", "X2"]], and run it again',
    ),
    Requirement.COVARIANCE: (
        lambda v: v.recording.covariance != "none",
        'the covariance; run with record.covariance = "sampled"',
    ),
}


def lacking(view: PointView, needs: Requirement) -> str | None:
    """The first need that is not met, with its remedy."""
    unmet = (text for need, (met, text) in _RULES.items() if need in needs and not met(view))
    return next(unmet, None)


def require(view: PointView, needs: Requirement, subject: str) -> None:
    if missing := lacking(view, needs):
        raise InputError(f"{view.result.name}: {subject} needs {missing}")
