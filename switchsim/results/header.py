"""What a result says of the whole run."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass, field

import h5py
import numpy as np

from switchsim._version import __version__

MIXED_STREAMS = (
    "part of it comes from a release that had another kernel for this model. It is as exact as "
    "any run, but its seed will not give the same trajectories again"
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
class Header:
    """The provenance of a result, and how much of its run it holds."""

    config: str  # TOML, with every default and the seed filled in
    seed: int | None
    kind: str = "run"  # or "exact", or "partial merge"
    complete: bool = False
    shard: tuple[int, int] = (0, 1)
    missing: tuple[int, ...] = ()  # the shards that a partial merge lacks, in whole or part
    streams: int = 0  # the greatest stream number of the releases that simulated it
    mixed_streams: bool = False  # whether a kernel changed between those releases
    seconds: float = 0.0
    software: Mapping[str, str] = field(default_factory=_software)
