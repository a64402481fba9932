"""What one replicate gives, and what many give together."""

from collections.abc import Mapping
from dataclasses import dataclass

from switchsim.analysis.estimate import Estimate
from switchsim.arrays import Floats


@dataclass(frozen=True, eq=False)
class SwitchPath:
    """The history of one cell that reached a route's target, drawn by its weight."""

    route: int
    times: Floats  # since it left its basin, or since the start
    states: Floats  # [time, species]
    scores: Floats  # the coordinate at each time


@dataclass(frozen=True, eq=False)
class Replicate:
    """One independent run of a design."""

    index: int
    events: int
    sums: dict[str, Floats]  # the design fixes their names and shapes; some may be empty
    paths: tuple[SwitchPath, ...]  # only in the first few replicates, and no estimate needs them
    count: int = 1  # more, where several have been added together


@dataclass(frozen=True, eq=False)
class Profile:
    """How the probability falls along a route."""

    source: tuple[int, ...]  # the fates that it leaves; none for the initial state
    target: int
    levels: Floats  # of the coordinate, ascending
    passing: Floats  # the rate at which cells get as far as each; with a time, the probability
    arriving: float  # the same for the target


@dataclass(frozen=True, eq=False)
class RareEstimate:
    """What the replicates of one point say. What was never seen has only a bound."""

    names: tuple[str, ...]
    replicates: int
    events: int  # the pilot's too
    switch_rates: tuple[tuple[Estimate, ...], ...]  # [from][to]; empty with a time
    lifetime: tuple[Estimate, ...]  # likewise
    reached: tuple[Estimate, ...]  # empty without a time
    relative_error: float  # the largest among those that the goal applies to; NaN if unknown
    rests_on_few: bool  # whether one of those needs more replicates before its error holds
    # Why an error cannot be trusted, in a few words: of a rate by (from, to), else by (fate,).
    doubts: Mapping[tuple[int, ...], str]
    trusted: bool  # whether all errors can be; if not, a warning says why
    warnings: tuple[str, ...]  # whole sentences, which may hold the user's names
    profiles: tuple[Profile, ...]  # one for each route
