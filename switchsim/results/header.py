"""What a result says of the whole run."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field

import h5py
import numpy as np

from switchsim._version import __version__
from switchsim.errors import quote

RARE = "rare"  # a kind of result

MIXED_STREAMS = (
    "part of this run comes from a release that had another kernel for this model. The result is "
    "as exact as any, but its seed will not give the same trajectories again"
)


def _software() -> dict[str, str]:
    return {
        "switchsim": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "h5py": h5py.__version__,
        "hdf5": h5py.version.hdf5_version,
        "platform": f"{platform.system()} {platform.machine()}",
    }


@dataclass(frozen=True)
class RareRequest:
    """What `rare` was asked, beyond its config. Each field is the option of the same name."""

    error: float
    time: float | None
    coordinate: str | None

    def differences(self, now: "RareRequest") -> list[str]:
        """What keeps replicates from belonging together, as another goal for the error does not."""
        phrases = []
        for option in "time", "coordinate":
            values = getattr(self, option), getattr(now, option)
            if values[0] != values[1]:
                before, after = ("not set" if one is None else quote(one) for one in values)
                phrases.append(f"--{option} was {before} and is now {after}")
        return phrases


@dataclass(frozen=True)
class Header:
    """The provenance of a result, and how much of its run it holds."""

    config: str  # TOML, with every default and the seed filled in
    seed: int | None
    kind: str = "run"  # or "exact", "rare" or "partial merge"
    complete: bool = False
    shard: tuple[int, int] = (0, 1)
    missing: tuple[int, ...] = ()  # the shards that a partial merge lacks, in whole or part
    streams: int = 0  # the greatest stream number of the releases that simulated it
    mixed_streams: bool = False  # whether a kernel changed between those releases
    seconds: float = 0.0
    software: Mapping[str, str] = field(default_factory=_software)
    rare: RareRequest | None = None  # of `rare`, and of any merge of its shards
    short_of_goal: bool = False  # whether that came to an end, as by a budget, though not complete

    @property
    def has_ended(self) -> bool:
        """As against having been interrupted, or being still at work."""
        return self.complete or self.short_of_goal
