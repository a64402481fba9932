"""What a table or a plot needs a file to hold, and how to get a file that does."""

from collections.abc import Callable
from enum import Flag, auto

from switchsim.analysis.fates.summary import has_fates
from switchsim.analysis.view import View
from switchsim.errors import InputError


class Need(Flag):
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
_RULES: dict[Need, tuple[Callable[[View], object], str]] = {
    Need.CELLS: (lambda v: not v.exact, "simulated trajectories; make them with `switchsim run`"),
    Need.FATES: (lambda v: v.fates, _FATES),
    Need.ANY_FATES: (has_fates, _FATES),
    Need.SCHEDULE: (lambda v: v.recording.starts[1:], "stages; add a [[schedule]] to the config"),
    Need.COURSE: (
        lambda v: v.recording.time is not None,
        "a time course, which only a run limited by time has; set run.time",
    ),
    Need.PATHS: (
        lambda v: v.covers(v.point["path_time"]).any(),
        "stored samples, and there are none here; raise record.keep, or merge the shards",
    ),
    Need.PROMOTERS: (lambda v: v.recording.promoters, "occupancy; set record.promoters = true"),
    Need.TIME: (lambda v: v.measured_time, "measured time, and there is none; lower run.burn_in"),
    Need.TWO: (lambda v: v.species[1:], "two species, and this run has one"),
    Need.THREE: (lambda v: v.species[2:], "three species, and this run has fewer"),
    Need.PAIR: (
        lambda v: v.recording.pairs,
        'a joint density; name a pair, as in record.pairs = [["X1", "X2"]], and run it again',
    ),
    Need.COVARIANCE: (
        lambda v: v.recording.covariance != "none",
        'the covariance; run with record.covariance = "sampled"',
    ),
}


def lacking(view: View, needs: Need) -> str | None:
    """The first need that is not met, with its remedy."""
    unmet = (text for need, (met, text) in _RULES.items() if need in needs and not met(view))
    return next(unmet, None)


def require(view: View, needs: Need, subject: str) -> None:
    if missing := lacking(view, needs):
        raise InputError(f"{view.result.path}: {subject} needs {missing}")
