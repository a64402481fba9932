"""What `rare` stores of a sweep point. docs/file-format.md describes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from numpy.typing import NDArray


class RareField(NamedTuple):
    dimensions: tuple[str, ...]
    dtype: str
    description: str


_PAIRS = ("fate", "to_fate")

RARE_FIELDS = {
    "switch_rates": RareField(_PAIRS, "f8", "rate of switching from one fate to another"),
    "switch_rates_error": RareField(_PAIRS, "f8", "its standard error"),
    "switch_rates_bound": RareField(_PAIRS, "f8", "its upper bound, if none was seen"),
    "lifetime": RareField(("fate",), "f8", "1 / the rate of leaving the fate"),
    "lifetime_error": RareField(("fate",), "f8", "its standard error"),
    "lifetime_bound": RareField(("fate",), "f8", "its lower bound, if it was never left"),
    "reached": RareField(("fate",), "f8", "probability of reaching the fate by the time"),
    "reached_error": RareField(("fate",), "f8", "its standard error"),
    "reached_bound": RareField(("fate",), "f8", "its upper bound, if it was never reached"),
    "route_source": RareField(("route", "fate"), "i1", "1 for each fate that the route leaves"),
    "route_target": RareField(("route",), "i8", "the fate that it leads to"),
    "coordinate": RareField(("route", "level"), "f8", "the coordinate at each level"),
    "passing": RareField(("route", "level"), "f8", "rate or probability of getting so far"),
    "arriving": RareField(("route",), "f8", "rate or probability of getting to the target"),
    "state": RareField(("sample", "species"), "f8", "states of ordinary cells"),
    "state_fate": RareField(("sample",), "i8", "their fates, or -1"),
    "path": RareField(("path_row",), "i8", "which path of a switch the row belongs to"),
    "path_route": RareField(("path_row",), "i8", "its route"),
    "path_time": RareField(("path_row",), "f8", "time since the path began"),
    "path_state": RareField(("path_row", "species"), "f8", "its state then"),
    "path_coordinate": RareField(("path_row",), "f8", "its coordinate then"),
    "design": RareField(("design",), "u1", "internal: what the pilot settled"),
    "sums": RareField(("sums",), "u1", "internal: the sums of the replicates"),
}


class Ending(str, Enum):
    """Why a point has no more replicates."""

    ERROR = "error"  # its goal was met
    NO_WAY = "no_way"  # the errors are small enough, but a fate was never left or never reached
    UNTRUSTED = "untrusted"  # likewise, but a lifetime or probability cannot be trusted
    EVENTS = "events"  # these two are budgets
    SECONDS = "seconds"
    SHARDS = "shards"  # all have ended, and together they fall short of the goal
    UNFINISHED = "unfinished"

    @property
    def had_enough(self) -> bool:
        """Whether more replicates were not needed, or would not have helped."""
        return self in (Ending.ERROR, Ending.NO_WAY, Ending.UNTRUSTED)


@dataclass(frozen=True, eq=False)
class RarePoint:
    """Readers need all but the internal arrays, which serve only to merge and resume."""

    index: int
    parameters: Mapping[str, Any]
    fates: tuple[str, ...]
    species: tuple[str, ...]
    ended_by: Ending
    replicates: int
    next_replicate: int  # every one that it holds has a lower index
    events: int
    relative_error: float | None
    rests_on_few: bool
    trusted: bool
    warnings: tuple[str, ...]
    notes: Mapping[str, Any]  # as those of a run's point
    arrays: Mapping[str, NDArray[Any]]  # some of `RARE_FIELDS`

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]
