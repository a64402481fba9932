"""The arrays that kernels fill. All are sums or rows, so that parts of a run can be joined."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim import limits
from switchsim.arrays import Floats
from switchsim.errors import BadKey
from switchsim.results.recording import PROMOTER_STATES, Recording

Arrays = dict[str, NDArray[Any]]


class Status(IntEnum):
    """Why a trajectory stopped. kernels/c/plan.h has the same numbers."""

    RUNNING = 1
    TIME = 2
    EVENTS = 3
    ABSORBED = 4  # no reaction was possible, in a run limited by events
    FATE = 5
    DIVERGED = 6


class Field(NamedTuple):
    dimensions: tuple[str, ...]
    dtype: str
    description: str
    needs: str | None = None  # a dimension that must not be empty, beside its own

    @property
    def is_sum(self) -> bool:
        return self.dimensions[0] not in ("trajectory", "kept")


def _field(dimensions: str, dtype: str, description: str, needs: str | None = None) -> Field:
    return Field(tuple(dimensions.split()), dtype, description, needs)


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
    "centre": _field("trajectory stage species", "f8", "mean of x over measured time, or 0"),
    "centred_square": _field("trajectory stage species", "f8", "integral of (x - centre)^2"),
    "centred_product": _field(
        "trajectory stage pair", "f8", "integral of (x - its centre) (y - its centre)"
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
    "fate_time": _field("trajectory stage fate", "f8", "time with the fate, burn-in included"),
    "fate_exits": _field("trajectory stage fate", "i8", "switches away from the fate"),
    "fate_since": _field("trajectory", "f8", "the time up to which fate_time is added up", "fate"),
    "path": _field("kept sample species", "f8", "sampled states; NaN where not reached"),
    "path_time": _field("kept sample", "f8", "times of the samples; NaN where not reached"),
    "marginal": _field("stage species bin", "f8", "time in the bin; the last is out of range"),
    "joint": _field("stage pair bin bin_2", "f8", "time in the bin; the last are out of range"),
    "moments": _field("stage moment moment_2", "f8", "weighted sum of v v^T, for v = (1, x)"),
    "moments_centre": _field("stage moment", "f8", "weighted mean of v, or 0"),
    "centred_moments": _field("stage moment moment_2", "f8", "moments of v less moments_centre"),
    "course_count": _field("time", "f8", "trajectories sampled"),
    "course_sum": _field("time species", "f8", "sum of x over trajectories"),
    "course_square": _field("time species", "f8", "sum of x^2 over trajectories"),
    "course_centre": _field("time species", "f8", "mean of x over trajectories, or 0"),
    "course_centred_square": _field("time species", "f8", "sum of (x - course_centre)^2"),
    "course_fate": _field("time fate", "f8", "trajectories with the fate"),
    "transitions": _field("stage fate fate_2", "f8", "switches from fate to fate_2"),
    "dwell": _field("stage fate", "f8", "time with the fate, burn-in included"),
}
SUMS = tuple(name for name, spec in FIELDS.items() if spec.is_sum)
ROWS = tuple(name for name in FIELDS if name not in SUMS)
ADDED_IN_VERSION_2 = (
    "centre",
    "centred_square",
    "centred_product",
    "fate_time",
    "fate_exits",
    "fate_since",
    "moments_centre",
    "centred_moments",
    "course_centre",
    "course_centred_square",
)


def shapes(recording: Recording, trajectories: int, kept: int) -> dict[str, tuple[int, ...]]:
    sizes = recording.sizes(trajectories, kept)
    return {
        name: tuple(sizes[dimension] for dimension in spec.dimensions)
        if spec.needs is None or sizes[spec.needs]
        else (0,) * len(spec.dimensions)
        for name, spec in FIELDS.items()
    }


def allocate(
    recording: Recording, trajectories: int, kept: int, names: Iterable[str] = FIELDS
) -> Arrays:
    """Zeroed arrays. Those that are not recorded are there too, and empty."""
    shape = shapes(recording, trajectories, kept)
    return {name: np.zeros(shape[name], FIELDS[name].dtype) for name in names}


def byte_counts(recording: Recording, trajectories: int, kept: int) -> dict[str, int]:
    return {
        name: math.prod(shape) * np.dtype(FIELDS[name].dtype).itemsize
        for name, shape in shapes(recording, trajectories, kept).items()
    }


def check_size(recording: Recording, trajectories: int, kept: int) -> None:
    """Refuse a recording that is past the limits, before anything is allocated."""
    # What one release accepts, every later one must, so the limits leave out newer arrays.
    size = byte_counts(recording, trajectories, kept) | dict.fromkeys(ADDED_IN_VERSION_2, 0)
    for first, key, what, limit, remedy in (
        ("stage", "record", "histograms", limits.HISTOGRAM_BYTES, "record.bins or record.pairs"),
        ("kept time", "record", "samples", limits.SAMPLE_BYTES, "record.samples or record.keep"),
        ("trajectory", "run.trajectories", "results", limits.TRAJECTORY_BYTES, "it"),
    ):
        needed = sum(size[name] for name in FIELDS if FIELDS[name].dimensions[0] in first.split())
        if needed > limit:
            raise BadKey(
                key,
                f"needs {needed / 2**30:,.1f} GB for {what}, over the limit of "
                f"{limit >> 30} GB; reduce {remedy}",
            )


@dataclass(frozen=True, eq=False)
class PointResult:
    """All that was recorded at one sweep point.

    `point["marginal"]` gives any array of docs/file-format.md by name, and `keys` lists them.
    """

    index: int
    parameters: Mapping[str, Any]
    kernel: str
    recording: Recording
    arrays: Arrays
    finished: bool = True
    notes: Mapping[str, Any] = field(default_factory=dict)  # a method's own findings, as JSON
    in_flight: NDArray[np.int64] | None = None  # the state of each running trajectory

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.arrays:
            return self.arrays[name]
        if name in DERIVED:
            return DERIVED[name].work_out(self)
        if name == "in_flight":
            return np.empty((0, 0), np.int64) if self.in_flight is None else self.in_flight
        return self._coordinate(name)

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def keys(self) -> list[str]:
        """Recorded and derived arrays, and the coordinates along each dimension."""
        return list(dict.fromkeys([*self.arrays, *DERIVED, "in_flight", *self._sizes()]))

    def _sizes(self) -> dict[str, int]:
        running, words = self["in_flight"].shape
        sizes = self.recording.sizes(len(self.arrays["trajectory"]), len(self.arrays["path"]))
        return sizes | {"running": running, "word": words}

    def _coordinate(self, dimension: str) -> NDArray[Any]:
        recording, names = self.recording, self.species
        size = self._sizes()[dimension]
        match dimension:
            case "time":
                return recording.sample_times
            case "kept":
                return self["trajectory"][:size]
            case "species":
                labels = list(names)
            case "pair":
                labels = [f"{names[i]}, {names[j]}" for i, j in recording.pairs]
            case "promoter_state":
                labels = list(PROMOTER_STATES)
            case "moment" | "moment_2":
                labels = ["(1)", *names]
            case "fate" | "fate_2":
                labels = [names[species] for species in recording.fates]
            case _:
                return np.arange(size)
        return np.array(labels[:size], dtype=object)

    @property
    def species(self) -> tuple[str, ...]:
        return self.recording.species

    def timecourse(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Mean and sample deviation across trajectories, each [time, species]."""
        count = self["course_count"][:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = self["course_sum"] / count
        variance = self["course_centred_square"] / np.maximum(count - 1, 1)
        return mean, np.where(count > 0, np.sqrt(variance), np.nan)


class Derived(NamedTuple):
    """An array that a file holds only for readers that have no switchsim."""

    dimensions: tuple[str, ...]
    description: str
    work_out: Callable[[PointResult], Floats]


def _overall_mean(point: PointResult) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(point["integral"].sum(axis=(0, 1)) / point["weight"].sum())


def _bin_centres(point: PointResult) -> Floats:
    recording = point.recording
    middles = np.append(np.arange(0.5, recording.bins), np.nan)
    return np.asarray(np.array(recording.lower)[:, None] + np.outer(recording.width, middles))


DERIVED = {
    "timecourse_mean": Derived(
        ("time", "species"), "mean across trajectories", lambda point: point.timecourse()[0]
    ),
    "timecourse_sd": Derived(
        ("time", "species"), "deviation across trajectories", lambda point: point.timecourse()[1]
    ),
    "mean": Derived(("species",), "time-weighted mean", _overall_mean),
    "bin_centre": Derived(("species", "bin"), "middle of the bin", _bin_centres),
}
