"""All that was recorded at one sweep point."""

from collections.abc import Callable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats
from switchsim.errors import printable, quote, suggest
from switchsim.kernels.streams import Stream
from switchsim.model.network.notices import SIGNED_LAWS
from switchsim.results.arrays import FIELDS
from switchsim.results.recording import PROMOTER_STATES, Recording
from switchsim.results.traits import Traits, traits_of


class LazyArrays(MutableMapping[str, NDArray[Any]]):
    """Arrays by name, each of which is read when it is first used."""

    def __init__(
        self, shapes: Mapping[str, tuple[int, ...]], read: Callable[[str], NDArray[Any]]
    ) -> None:
        self._arrays: dict[str, NDArray[Any] | None] = dict.fromkeys(shapes)
        self._shapes = shapes
        self._read = read

    def shape(self, name: str) -> tuple[int, ...]:
        values = self._arrays[name]
        return self._shapes[name] if values is None else values.shape

    def __getitem__(self, name: str) -> NDArray[Any]:
        values = self._arrays[name]
        if values is None:
            values = self._read(name)
            self._arrays[name] = values
        return values

    def __setitem__(self, name: str, values: NDArray[Any]) -> None:
        self._arrays[name] = values

    def __delitem__(self, name: str) -> None:
        del self._arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


@dataclass(frozen=True, eq=False, repr=False)
class PointResult(Mapping[str, NDArray[Any]]):
    """All that was recorded at one sweep point.

    It maps the name of each array and dimension of docs/file-format.md to its values, as in
    `point["marginal"]`. Unlike other mappings it is hashable, and equal only to itself.
    """

    index: int
    parameters: Mapping[str, Any]
    kernel: str
    recording: Recording
    arrays: MutableMapping[str, NDArray[Any]]
    finished: bool = True
    notes: Mapping[str, Any] = field(default_factory=dict)  # of the model and method, as JSON
    in_flight: NDArray[np.int64] | None = None  # the state of each running trajectory
    streams: tuple[Stream, ...] = ()  # of all that simulated it; the last is that of `kernel`

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self.arrays:
            return self.arrays[name]
        if name in DERIVED:
            return DERIVED[name].work_out(self)
        if name == "in_flight":
            return np.empty((0, 0), np.int64) if self.in_flight is None else self.in_flight
        if name not in self._sizes:
            raise KeyError(f"a point has no array {quote(name)}; {suggest(str(name), self)}")
        return self._coordinate(name)

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __len__(self) -> int:
        return len(self.keys())

    def keys(self) -> list[str]:  # type: ignore[override]  # a view would show no names
        """Recorded and derived arrays, and the coordinates along each dimension."""
        return list(dict.fromkeys([*self.arrays, *DERIVED, "in_flight", *self._sizes]))

    def _ipython_key_completions_(self) -> list[str]:
        return self.keys()

    def __repr__(self) -> str:
        swept = [f"{printable(key)} = {quote(value)}" for key, value in self.parameters.items()]
        title = f"Point {self.index}"
        if swept:
            title += f" ({', '.join(swept)})"
        count = self._sizes["trajectory"]
        if not self.traits.has_trajectories:
            held = "an exact law"
        else:
            held = "1 trajectory" if count == 1 else f"{count:,} trajectories"
        state = "" if self.finished else ", unfinished"
        return f"<{title}: {held} of {quote(self.species)}{state}; keys() lists its arrays>"

    def _shape(self, name: str) -> tuple[int, ...]:
        if isinstance(self.arrays, LazyArrays):
            return self.arrays.shape(name)
        return self.arrays[name].shape

    @property
    def _sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        running, words = self["in_flight"].shape
        sizes = self.recording.sizes(self._shape("trajectory")[0], self._shape("path")[0])
        return sizes | {"running": running, "word": words}

    def has_recorded(self, name: str) -> bool:
        """Whether an array has any values, found without reading it."""
        if name in self.arrays:
            return all(self._shape(name))
        sizes = self._sizes
        return all(sizes[dimension] for dimension in DESCRIBED[name].dimensions)

    def _coordinate(self, dimension: str) -> NDArray[Any]:
        recording = self.recording
        names = self.species
        size = self._sizes[dimension]
        match dimension:
            case "time":
                return recording.sample_times
            case "snapshot":
                return np.array(recording.snapshots, float)
            case "kept":
                return self["trajectory"][:size]
            case "species":
                labels = list(names)
            case "drawn_key":
                labels = list(recording.drawn)
            case "pair":
                labels = [f"{names[i]}, {names[j]}" for i, j in recording.pairs]
            case "promoter_state":
                labels = list(PROMOTER_STATES)
            case "moment" | "moment_2":
                labels = ["(1)", *names]
            case "fate" | "fate_2":
                labels = list(recording.fate_names)
            case _:
                return np.arange(size)
        return np.array(labels[:size], dtype=object)

    @property
    def traits(self) -> Traits:
        return traits_of(self.kernel).with_signed_laws(self.notes.get(SIGNED_LAWS, ()))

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


class Described(NamedTuple):
    """What other programs are told of an array."""

    dimensions: tuple[str, ...]
    description: str


# Every array of a point, but for the coordinates.
DESCRIBED = {
    **{name: Described(spec.dimensions, spec.description) for name, spec in FIELDS.items()},
    "in_flight": Described(("running", "word"), "checkpointed kernel state"),
    **{name: Described(spec.dimensions, spec.description) for name, spec in DERIVED.items()},
}
