"""Which trajectories a seed gives: one stream number for each kernel."""

from typing import NamedTuple

FIRST_STREAM = 1

# A new kernel, and one that gives a seed other trajectories or alters its slots, takes the next
# number that none has had. That of "lanes" must never change, since people publish its seeds.
STREAMS = {
    "lanes": 1,
    "counted lanes": 2,
    "pools": 1,
    "tree": 1,
    "network lanes": 3,
    "network scan": 1,
    "network tree": 2,
    "ode": 1,
    "ode by cell": 1,
    "langevin": 1,
    "network langevin": 1,
    "sde": 1,
    "map": 1,
}


class Stream(NamedTuple):
    """A kernel as some releases have it. Those give the same trajectories for a seed."""

    kernel: str
    number: int

    def __str__(self) -> str:
        return f"{self.kernel} (stream {self.number})"

    @property
    def is_current(self) -> bool:
        return STREAMS.get(self.kernel) == self.number


def stream_of(kernel: str) -> Stream:
    return Stream(kernel, STREAMS.get(kernel, FIRST_STREAM))


def latest_stream() -> int:
    """A file with a greater number than this comes from a later release."""
    return max(STREAMS.values())
