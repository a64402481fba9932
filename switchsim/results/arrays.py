"""The arrays that kernels fill. All are sums or rows, so that parts of a run can be joined."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim import limits
from switchsim.errors import BadKey
from switchsim.results.recording import Recording

Arrays = dict[str, NDArray[Any]]

_GB = 2**30


class Status(IntEnum):
    """Why a trajectory stopped. kernels/c/common/task.h has the same numbers."""

    RUNNING = 1
    TIME = 2
    EVENTS = 3
    ABSORBED = 4  # no reaction was possible, in a run limited by events
    FATE = 5
    DIVERGED = 6


class Field(NamedTuple):
    """A recorded array. kernels/c/common/arrays.h has a line for each that a kernel writes.

    An empty array is neither written nor read. So one that comes with a feature must be empty in
    a run without it, and then older files need no migration.
    """

    dimensions: tuple[str, ...]
    dtype: str
    description: str
    needs: str | None  # a dimension that must not be empty, beside its own
    since: int  # the first format version that has it

    @property
    def is_sum(self) -> bool:
        """Whether it is a sum over trajectories, and does not have a row for each."""
        return self.dimensions[0] not in ("trajectory", "kept")

    def shape(self, sizes: Mapping[str, int]) -> tuple[int, ...]:
        """From the length of each dimension. An array that is not recorded is empty."""
        if self.needs and not sizes[self.needs]:
            return (0,) * len(self.dimensions)
        return tuple([sizes[dimension] for dimension in self.dimensions])


def _field(
    dimensions: str, dtype: str, description: str, needs: str | None = None, since: int = 1
) -> Field:
    return Field(tuple(dimensions.split()), dtype, description, needs, since)


_STATUS_CODES = ", ".join(f"{status.value} {status.name.lower()}" for status in Status)

FIELDS = {
    "trajectory": _field("trajectory", "i8", "index of the trajectory"),
    "status": _field("trajectory", "i1", f"why it stopped: {_STATUS_CODES}"),
    "events": _field("trajectory", "i8", "events or steps, burn-in included"),
    "end_time": _field("trajectory", "f8", "time reached"),
    "final_state": _field("trajectory species", "f8", "state at end_time"),
    "entry_state": _field("trajectory change species", "f8", "state on entering the next stage"),
    "weight": _field("trajectory stage", "f8", "time measured, which leaves out the burn-in"),
    "integral": _field("trajectory stage species", "f8", "integral of x over measured time"),
    "square_integral": _field("trajectory stage species", "f8", "integral of x^2"),
    "product_integral": _field("trajectory stage pair", "f8", "integral of x y"),
    "centre": _field(
        "trajectory stage species", "f8", "mean of x over measured time, or 0", since=2
    ),
    "centred_square": _field(
        "trajectory stage species", "f8", "integral of (x - centre)^2", since=2
    ),
    "centred_product": _field(
        "trajectory stage pair", "f8", "integral of (x - its centre) (y - its centre)", since=2
    ),
    "occupancy": _field(
        "trajectory stage species promoter_state", "f8", "time in the state, summed over copies"
    ),
    "first_fate": _field("trajectory", "i4", "first fate reached, or -1", "fate"),
    "first_fate_time": _field("trajectory", "f8", "when, or NaN", "fate"),
    "first_switch_time": _field("trajectory", "f8", "when it first changed, or NaN", "fate"),
    "final_fate": _field("trajectory", "i4", "fate at end_time, or -1", "fate"),
    "switches": _field("trajectory", "i8", "changes from one fate to another", "fate"),
    "entry_fate": _field("trajectory change", "i4", "fate on entering the next stage", "fate"),
    "fate_time": _field(
        "trajectory stage fate", "f8", "time with the fate, burn-in included", since=2
    ),
    "fate_exits": _field("trajectory stage fate", "i8", "switches away from the fate", since=2),
    "fate_since": _field(
        "trajectory", "f8", "the time up to which fate_time is added up", "fate", since=2
    ),
    "snapshot_state": _field(
        "trajectory snapshot species", "f8", "state at the snapshot; NaN where not reached", since=3
    ),
    "snapshot_fate": _field(
        "trajectory snapshot", "i4", "fate at the snapshot, or -1", "fate", since=3
    ),
    "drawn": _field("trajectory drawn_key", "f8", "the value that the cell drew", since=3),
    "path": _field("kept sample species", "f8", "sampled states; NaN where not reached"),
    "path_time": _field("kept sample", "f8", "times of the samples; NaN where not reached"),
    "marginal": _field("stage species bin", "f8", "time in the bin; the last is out of range"),
    "joint": _field("stage pair bin bin_2", "f8", "time in the bin; the last are out of range"),
    "moments": _field("stage moment moment_2", "f8", "weighted sum of v v^T, for v = (1, x)"),
    "moments_centre": _field("stage moment", "f8", "weighted mean of v, or 0", since=2),
    "centred_moments": _field(
        "stage moment moment_2", "f8", "moments of v less moments_centre", since=2
    ),
    "course_count": _field("time", "f8", "trajectories sampled"),
    "course_sum": _field("time species", "f8", "sum of x over trajectories"),
    "course_square": _field("time species", "f8", "sum of x^2 over trajectories"),
    "course_centre": _field("time species", "f8", "mean of x over trajectories, or 0", since=2),
    "course_centred_square": _field("time species", "f8", "sum of (x - course_centre)^2", since=2),
    "course_fate": _field("time fate", "f8", "trajectories with the fate"),
    "transitions": _field("stage fate fate_2", "f8", "switches from fate to fate_2"),
    "dwell": _field("stage fate", "f8", "time with the fate, burn-in included"),
}
SUMS = tuple(name for name, spec in FIELDS.items() if spec.is_sum)
ROWS = tuple(name for name in FIELDS if name not in SUMS)
ADDED_IN_VERSION_2 = tuple(name for name, spec in FIELDS.items() if spec.since == 2)


def shapes(recording: Recording, trajectories: int, kept: int) -> dict[str, tuple[int, ...]]:
    """Of every array, for so many trajectories, of which `kept` have their samples kept."""
    sizes = recording.sizes(trajectories, kept)
    return {name: spec.shape(sizes) for name, spec in FIELDS.items()}


def allocate(
    recording: Recording, trajectories: int, kept: int, names: Iterable[str] = FIELDS
) -> Arrays:
    """Zeroed arrays. Those that are not recorded are there too, and empty."""
    sizes = recording.sizes(trajectories, kept)
    return {name: np.zeros(FIELDS[name].shape(sizes), FIELDS[name].dtype) for name in names}


def byte_counts(recording: Recording, trajectories: int, kept: int) -> dict[str, int]:
    """The memory that each array takes."""
    return {
        name: math.prod(shape) * np.dtype(FIELDS[name].dtype).itemsize
        for name, shape in shapes(recording, trajectories, kept).items()
    }


def check_size(recording: Recording, trajectories: int, kept: int) -> None:
    """Refuse a recording that is past the limits, before anything is allocated."""
    by_first_dimension: Counter[str] = Counter()
    sizes = byte_counts(recording, trajectories, kept)
    for name, size in sizes.items():
        # What one release accepts, every later one must, so the limits leave out newer arrays.
        if FIELDS[name].since == 1:
            by_first_dimension[FIELDS[name].dimensions[0]] += size
    histograms = by_first_dimension["stage"]
    samples = by_first_dimension["kept"] + by_first_dimension["time"]
    rows = by_first_dimension["trajectory"] + sizes["drawn"]
    if histograms > limits.HISTOGRAM_BYTES:
        problem = _too_large("histograms", histograms, limits.HISTOGRAM_BYTES)
        raise BadKey("record", f"{problem}; reduce record.bins or record.pairs")
    if samples > limits.SAMPLE_BYTES:
        problem = _too_large("samples", samples, limits.SAMPLE_BYTES)
        raise BadKey("record", f"{problem}; reduce record.samples or record.keep")
    if rows > limits.TRAJECTORY_BYTES:
        problem = _too_large("results", rows, limits.TRAJECTORY_BYTES)
        raise BadKey("run.trajectories", f"{problem}; reduce it")
    if sizes["snapshot_state"] > limits.SNAPSHOT_BYTES:
        problem = _too_large("snapshots", sizes["snapshot_state"], limits.SNAPSHOT_BYTES)
        raise BadKey("record.snapshots", f"{problem}; give fewer, or reduce run.trajectories")


def _too_large(what: str, needed: int, limit: int) -> str:
    return f"needs {needed / _GB:,.1f} GB for {what}, over the limit of {limit // _GB} GB"
