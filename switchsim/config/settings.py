"""The tables that say how to run any model: [run], [record] and [fates]."""

from typing import Annotated

from pydantic import model_validator

from switchsim import limits
from switchsim.config.fields import (
    Checked,
    Flag,
    Name,
    Names,
    NonNegative,
    NumberEach,
    Positive,
    choice,
    list_of,
    name,
    non_negative,
    whole,
)
from switchsim.config.section import Section
from switchsim.errors import BadKey

_species_number = whole(1, 10**6)


def _noise(value: object) -> float | str:
    if isinstance(value, str) and value.strip().lower() == "intrinsic":
        return "intrinsic"
    try:
        return non_negative(value)
    except ValueError as error:
        raise ValueError(f'{error}, or else "intrinsic"') from None


def _pair(value: object) -> tuple[str | int, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError('must be a pair, as in [["X1", "X2"]]')
    return tuple(name(one) if isinstance(one, str) else _species_number(one) for one in value)


def _snapshot_times(value: object) -> tuple[float, ...]:
    """In order and once each, however they are written."""
    if not isinstance(value, list | tuple):
        raise ValueError("must be a list of times, as in [10, 50]")
    if len(value) > limits.SNAPSHOTS:
        raise ValueError(f"has {len(value):,} times; give at most {limits.SNAPSHOTS:,}")
    times = list_of(non_negative)(value)
    return tuple(sorted({abs(time) for time in times}))  # abs, for -0.0


def _condition(value: object) -> str:
    if isinstance(value, dict):
        raise ValueError('must be a condition in quotes; quote a name with a dot, as "PU.1 high"')
    if not isinstance(value, str):
        raise ValueError('must be a condition in quotes, such as "A > 50 and B < 10"')
    return value


_OTHER_METHOD_NAMES = {
    **dict.fromkeys(["gillespie", "direct", "exact", "stochastic"], "ssa"),
    **dict.fromkeys(["deterministic", "lsoda", "cvode"], "ode"),
    **dict.fromkeys(["cle", "sde"], "langevin"),
}


class RunSection(Section):
    """How many trajectories, for how long, and by which method."""

    trajectories: Annotated[int, Checked(whole(1, limits.TRAJECTORIES))] = 1
    time: Positive | None = None
    events: Annotated[int, Checked(whole(1, limits.EVENTS))] | None = None
    burn_in: NonNegative = 0.0
    seed: Annotated[int, Checked(whole(0, 2**128 - 1))] | None = None
    method: Annotated[str, Checked(choice("ssa", "ode", "langevin", **_OTHER_METHOD_NAMES))] = "ssa"
    step: Positive | None = None
    noise: Annotated[float | str, Checked(_noise)] | None = None
    checkpoint: Positive | None = None

    @model_validator(mode="after")
    def _one_end(self) -> "RunSection":
        if self.time is None and self.events is None:
            raise BadKey("run", "needs time or events, to say when a trajectory ends; add one")
        if self.time is not None and self.events is not None:
            raise BadKey("run.events", "cannot stand beside run.time; keep one", self.events)
        if self.time is not None and self.burn_in >= self.time:
            problem = f"leaves nothing to measure; make it less than run.time ({self.time:g})"
            raise BadKey("run.burn_in", problem, self.burn_in)
        return self


class RecordSection(Section):
    """What is kept of the trajectories."""

    samples: Annotated[int, Checked(whole(2, limits.SAMPLES))] = 1001
    keep: Annotated[int, Checked(whole(0, limits.TRAJECTORIES))] = 16
    snapshots: Annotated[tuple[float, ...], Checked(_snapshot_times)] | None = None
    promoters: Flag = False
    pairs: Annotated[tuple[tuple[str | int, ...], ...], Checked(list_of(_pair))] | None = None
    bins: Annotated[int, Checked(whole(2, limits.BINS))] | None = None
    lower: NumberEach | None = None
    upper: NumberEach | None = None
    covariance: Annotated[str, Checked(choice("auto", "exact", "sampled", "none"))] = "auto"

    def check_within(self, end: float) -> None:
        """Refuse a snapshot that a run which ends at this time would not reach."""
        if self.snapshots and self.snapshots[-1] > end:
            problem = f"has a time beyond run.time ({end:.15g}); remove it, or lengthen the run"
            raise BadKey("record.snapshots", problem, list(self.snapshots))


class FatesSection(Section):
    """What counts as a fate, and whether reaching one ends a trajectory."""

    species: Names | None = None
    high: NumberEach | None = None
    low: NumberEach | None = None
    stop: Annotated[str, Checked(choice("never", "first_fate", "first_switch"))] = "never"
    when: dict[Name, Annotated[str, Checked(_condition)]] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> "FatesSection":
        if self.when is None:
            return self
        if not self.when:
            raise BadKey("fates.when", 'is empty; add a line such as Erythroid = "Gata1 > 50"')
        if len(self.when) > limits.NAMED_FATES:
            problem = f"has {len(self.when):,} fates; the limit is {limits.NAMED_FATES:,}"
            raise BadKey("fates.when", problem)
        for key in "species", "high", "low":
            if (value := getattr(self, key)) is not None:
                problem = "cannot stand beside [fates.when], whose conditions say it all; remove it"
                raise BadKey(f"fates.{key}", problem, value)
        return self
