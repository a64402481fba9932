"""A result as one xarray Dataset. This is imported on first use, since xarray is an extra."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from switchsim.errors import InputError, quote, suggest
from switchsim.results.point import DESCRIBED, PointResult
from switchsim.results.result import Result

_MAX_UNASKED_BYTES = 2**32
_BYTES_PER_VALUE = 8
_VARIABLES = [name for name in DESCRIBED if name not in ("trajectory", "in_flight")]
_COORDINATES = ("bin_centre", "stage_start")
_BIN_DIMENSIONS = ("bin", "bin_2")
_OUT_OF_RANGE = math.inf  # the label of the last bin, which so stays last among any others

_Label = tuple[Any, int]  # a coordinate's value, and how often it has come before


def to_dataset(result: Result, variables: Iterable[str] | str | None = None) -> xr.Dataset:
    """The arrays of all points, lined up by their labels. What a point lacks is NaN."""
    asked = None if variables is None else _checked(variables)
    grid = _Grid(result)
    # A first pass finds the axes, so that only one point at a time is held beside the whole.
    dimensions_of: dict[str, tuple[str, ...]] = {}
    axes: dict[str, _Axis] = defaultdict(_Axis)
    for point in map(result.lazy_point, result.indices):
        grid.include(point)
        recorded = _recorded(point, asked)
        dimensions_of |= recorded
        for dimension, labels in _labels(point, recorded).items():
            axes[dimension].include(labels)
    for name in asked or ():
        if name not in dimensions_of:
            raise InputError(f"{result.name}: has not recorded {name}; leave it out")

    shapes = {}
    for name, dimensions in dimensions_of.items():
        shapes[name] = grid.shape + tuple(len(axes[dimension]) for dimension in dimensions)
    if asked is None:
        _check_size(result, shapes)
    stacks = {name: _Stack(shape) for name, shape in shapes.items()}
    for point in map(result.lazy_point, result.indices):
        recorded = _recorded(point, asked)
        labels_along = _labels(point, recorded)
        places = {name: axes[name].places(labels) for name, labels in labels_along.items()}
        for name, dimensions in recorded.items():
            along = [places[dimension] for dimension in dimensions]
            stacks[name].put(grid.position(point), along, _values(point, name))

    data = {}
    for name, stack in stacks.items():
        dimensions = grid.dimensions + dimensions_of[name]
        data[name] = xr.Variable(dimensions, stack.values(), {"long_name": _description(name)})
    coordinates = grid.coordinates()
    coordinates |= {name: axis.coordinate(name) for name, axis in axes.items()}
    coordinates |= {name: data.pop(name) for name in _COORDINATES if name in data}
    return xr.Dataset(data, coordinates, _attributes(result))


def _checked(variables: Iterable[str] | str) -> list[str]:
    names = [variables] if isinstance(variables, str) else list(variables)
    for name in names:
        if name not in _VARIABLES:
            raise InputError(f"there is no array {quote(name)}; {suggest(str(name), _VARIABLES)}")
    return names


def _recorded(point: PointResult, asked: list[str] | None) -> dict[str, tuple[str, ...]]:
    """The dimensions of each wanted array that the point has. No large array is read."""
    recorded = {}
    for name in _VARIABLES if asked is None else asked:
        dimensions = DESCRIBED[name].dimensions
        if asked is None and "trajectory" in dimensions and not point.traits.has_trajectories:
            continue
        if point.has_recorded(name):
            recorded[name] = dimensions
    used = {dimension for dimensions in recorded.values() for dimension in dimensions}
    if "bin" in used:
        recorded["bin_centre"] = DESCRIBED["bin_centre"].dimensions
    if "stage" in used:
        recorded["stage_start"] = ("stage",)
    if point.recording.time is not None:  # then every path is sampled at the same times
        for name, dimensions in recorded.items():
            recorded[name] = tuple("time" if one == "sample" else one for one in dimensions)
    return recorded


def _values(point: PointResult, name: str) -> NDArray[Any]:
    return np.array(point.recording.starts) if name == "stage_start" else point[name]


def _description(name: str) -> str:
    return "when the stage begins" if name == "stage_start" else DESCRIBED[name].description


def _labels(point: PointResult, recorded: dict[str, tuple[str, ...]]) -> dict[str, NDArray[Any]]:
    """The point's labels along each dimension of these arrays."""
    labels = {}
    for dimensions in recorded.values():
        for dimension in dimensions:
            if dimension in _BIN_DIMENSIONS:
                labels[dimension] = np.append(np.arange(point.recording.bins), _OUT_OF_RANGE)
            elif dimension not in labels:
                labels[dimension] = point[dimension]
    return labels


def _check_size(result: Result, shapes: dict[str, tuple[int, ...]]) -> None:
    sizes = {name: _BYTES_PER_VALUE * math.prod(shape) for name, shape in shapes.items()}
    total = sum(sizes.values())
    if total > _MAX_UNASKED_BYTES:
        largest = max(sizes, key=lambda name: sizes[name])
        raise InputError(
            f"{result.name}: all of its arrays would take {total / 2**30:,.1f} GB, and {largest} "
            'the most; name those that you want, as in to_xarray(["mean", "timecourse_mean"])'
        )


def _attributes(result: Result) -> dict[str, Any]:
    """Text and small integers, which every netCDF format can hold."""
    header = result.store.header
    attributes = {"config": header.config, "kind": header.kind, "complete": int(header.complete)}
    if header.seed is not None:
        attributes["seed"] = str(header.seed)
    return attributes | {"switchsim_version": header.software["switchsim"]}


class _Grid:
    """The sweep: a dimension for each swept key, of which the last varies fastest."""

    def __init__(self, result: Result) -> None:
        self._values = {key: list(values) for key, values in result.config.sweep.items()}
        # netCDF takes a slash for a path.
        self.dimensions = tuple(key.replace("/", "_") for key in self._values)
        self.shape = tuple(map(len, self._values.values()))
        self._finished = np.zeros(self.shape, bool)

    def position(self, point: PointResult) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(point.index, self.shape)))

    def include(self, point: PointResult) -> None:
        """A point has the values that were run, which the config may spell in another way."""
        position = self.position(point)
        self._finished[position] = point.finished
        for key, place in zip(self._values, position, strict=True):
            self._values[key][place] = point.parameters[key]

    def coordinates(self) -> dict[str, xr.Variable]:
        coordinates = {}
        for name, values in zip(self.dimensions, self._values.values(), strict=True):
            if not all(isinstance(value, int | float) for value in values):
                values = [_as_text(value) for value in values]
            coordinates[name] = xr.Variable(name, np.array(values))
        return coordinates | {"finished": xr.Variable(self.dimensions, self._finished)}


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


class _Axis:
    """The labels that any point has along one dimension: numbers sorted, names as they came."""

    def __init__(self) -> None:
        self._labels: dict[_Label, None] = {}
        self._last_included: NDArray[Any] = np.empty(0)
        self._last_placed: NDArray[Any] = np.empty(0)
        self._last_places: NDArray[np.intp] = np.empty(0, np.intp)

    def __len__(self) -> int:
        return len(self._labels)

    def include(self, labels: NDArray[Any]) -> None:
        if not np.array_equal(labels, self._last_included):
            self._labels |= dict.fromkeys(_numbered(labels))
            self._last_included = labels

    @cached_property
    def _place_of(self) -> dict[_Label, int]:
        """Only once all labels are in."""
        are_names = self._last_included.dtype == object
        ordered = self._labels if are_names else sorted(self._labels)
        return {label: place for place, label in enumerate(ordered)}

    def places(self, labels: NDArray[Any]) -> NDArray[np.intp]:
        if not np.array_equal(labels, self._last_placed):
            self._last_places = np.array([self._place_of[one] for one in _numbered(labels)])
            self._last_placed = labels
        return self._last_places

    def coordinate(self, name: str) -> xr.Variable:
        if name in _BIN_DIMENSIONS:
            return xr.Variable(name, np.arange(len(self)))
        return xr.Variable(name, np.array([value for value, _ in self._place_of]))


def _numbered(labels: NDArray[Any]) -> Iterator[_Label]:
    """A label that comes twice, as a pair's can, keeps two places."""
    seen: Counter[Any] = Counter()
    for value in labels.tolist():
        yield value, seen[value]
        seen[value] += 1


class _Stack:
    """One array of every point. It keeps the points' type, unless it has gaps to hold NaN."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._values = np.full(shape, np.nan)
        self._dtype = self._values.dtype
        self._filled = 0

    def put(
        self, position: tuple[int, ...], places: Sequence[NDArray[np.intp]], values: NDArray[Any]
    ) -> None:
        self._values[position][np.ix_(*places)] = values
        self._dtype = values.dtype
        self._filled += values.size

    def values(self) -> NDArray[Any]:
        if self._filled < self._values.size:
            return self._values
        return self._values.astype(self._dtype, copy=False)
