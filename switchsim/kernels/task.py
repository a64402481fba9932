"""What a kernel is given beside its model: the values behind `Task` in c/common/task.h."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.kernels.compile.fates import FateTables

# The first words of a slot.
ROW = 0
TIME = 1
EVENTS = 2

STOPS = ("never", "first_fate", "first_switch")
COVARIANCES = ("none", "sampled", "exact")
BINNINGS = ("fixed", "fixed lower", "free")


@dataclass(frozen=True, eq=False)
class Task:
    timed: bool
    events: int
    burn_in: float
    stage_end: Floats
    sample_time: Floats
    sample_event: Ints
    snapshot_time: Floats
    bins: int
    binning: int
    lower: Floats
    scale: Floats
    pair: Ints
    pair_start: Ints
    pair_of: Ints
    covariance: int
    promoters: bool
    fate_tables: FateTables | None
    stop: int
    pool: NDArray[np.uint32]
    first: int
    stride: int
    cursor: Ints
    arrays: Mapping[str, NDArray[Any]]
