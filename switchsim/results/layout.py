"""Where a results file keeps its header and its points. docs/file-format.md describes it."""

import json
import re
from dataclasses import asdict
from datetime import datetime, timezone
from functools import cached_property
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5g
from numpy.typing import NDArray

from switchsim._version import __version__
from switchsim.kernels.streams import FIRST_STREAM, Stream
from switchsim.results import rare_layout
from switchsim.results.arrays import ADDED_IN_VERSION_2, FIELDS, shapes
from switchsim.results.groups import GroupWriter, Variable, fill_root
from switchsim.results.hdf5 import read_array, read_text, write_text
from switchsim.results.header import Header, RareRequest
from switchsim.results.point import DESCRIBED, LazyArrays, PointResult
from switchsim.results.rare_point import RarePoint
from switchsim.results.recording import Recording
from switchsim.results.traits import traits_of
from switchsim.results.version_1 import added_arrays

FORMAT = "switchsim results"
FORMAT_VERSION = 3

# Mostly random digits: deflating them would cost more than simulating short trajectories.
NOISY = (
    "end_time",
    "weight",
    "integral",
    "square_integral",
    "product_integral",
    "occupancy",
    "centre",
    "centred_square",
    "centred_product",
    "fate_time",
    "fate_since",
)
_HURRY_BYTES = 2**20  # a checkpoint must be quick, so it leaves larger arrays uncompressed
# These change in length from one point of a sweep to the next.
_VARYING_DIMENSIONS = frozenset(("bin", "bin_2", "running"))
_GROUP_NAME = re.compile(b"point_([0-9]+)")


def is_results_file(file: h5py.File) -> bool:
    return "format" in file.attrs and bool(file.attrs["format"] == FORMAT.encode())


def format_version(file: h5py.File) -> int:
    return int(file.attrs["format_version"])


def write_header(file: h5py.File, header: Header) -> None:
    run = asdict(header) | {"points": len(point_indices(file))}
    if header.rare is None:
        del run["rare"], run["short_of_goal"]
    write_text(file.id, "config", run.pop("config"))
    write_text(file.id, "run", json.dumps(run))
    file.attrs["format"] = np.bytes_(FORMAT)
    file.attrs["format_version"] = FORMAT_VERSION
    # Copies of what `run` holds, for other programs.
    file.attrs["complete"] = np.int8(header.complete)
    if header.seed is not None:
        fits = header.seed <= np.iinfo(np.int64).max
        file.attrs["seed"] = header.seed if fits else np.bytes_(str(header.seed))
    file.attrs["switchsim_version"] = np.bytes_(__version__)
    file.attrs["created"] = np.bytes_(datetime.now(timezone.utc).isoformat(timespec="seconds"))


def read_header(file: h5py.File) -> tuple[Header, int]:
    """The header, and how many points the file should hold."""
    run = _with_tuples(json.loads(read_text(file.id, "run")))
    count = run.pop("points")
    if "rare" in run:
        run["rare"] = RareRequest(**run["rare"])
    return Header(config=read_text(file.id, "config"), **run), count


def _group_name(index: int) -> str:
    return f"point_{index:05d}"


def _has_point_at_root(file: h5py.File) -> bool:
    return bool(h5a.exists(file.id, b"point"))


def point_indices(file: h5py.File) -> list[int]:
    if _has_point_at_root(file):
        return [0]
    names: list[bytes] = []
    file.id.links.iterate(names.append)
    matches = map(_GROUP_NAME.fullmatch, names)
    return sorted(int(match[1]) for match in matches if match)


def remove_point(file: h5py.File, index: int) -> None:
    """Take a point out of a sweep."""
    del file[_group_name(index)]


class EncodedPoint(NamedTuple):
    """All that is written of a point. It can be made in any thread, and sent to another process."""

    number: int  # its index
    is_swept: bool
    about: str
    variables: dict[str, Variable]

    def compressed(self) -> "EncodedPoint":
        """Coordinates are left as they are, since most come with a template."""
        variables = {
            name: variable if name in variable.dimensions else variable.compressed()
            for name, variable in self.variables.items()
        }
        return self._replace(variables=variables)


def write_point(file: h5py.File, groups: GroupWriter, point: EncodedPoint) -> None:
    """Store a point at the root, or in a group of its own when it is part of a sweep."""
    if point.is_swept:
        group = groups.add(_group_name(point.number), point.variables)
    else:
        fill_root(file, point.variables)
        group = file.id
    write_text(group, "point", point.about)


def encode_point(point: PointResult | RarePoint, hurry: bool = False) -> EncodedPoint:
    if isinstance(point, RarePoint):
        text = rare_layout.about_text(point)
        return EncodedPoint(
            point.index, bool(point.parameters), text, rare_layout.variables_of(point)
        )
    about = {
        "index": point.index,
        "parameters": dict(point.parameters),
        "kernel": point.kernel,
        "streams": point.streams,
        "finished": point.finished,
        "trajectories": len(point["trajectory"]),
        "kept": len(point["path"]),
        "in_flight": None if point.in_flight is None else point.in_flight.shape,
        "recording": vars(point.recording),
        "notes": dict(point.notes),
    }
    variables = _variables_of(point, hurry)
    return EncodedPoint(point.index, bool(point.parameters), json.dumps(about), variables)


def _variables_of(point: PointResult, hurry: bool) -> dict[str, Variable]:
    """The arrays that are not empty, and the coordinates of their dimensions."""
    variables = {}
    for name, spec in DESCRIBED.items():
        values = point[name]
        if values.size == 0:
            continue
        raw = name in NOISY or (hurry and values.nbytes > _HURRY_BYTES)
        recurs = _VARYING_DIMENSIONS.isdisjoint(spec.dimensions)
        variables[name] = Variable(spec.dimensions, values, spec.description, not raw, recurs)
        for dimension in spec.dimensions:
            if dimension not in variables:
                recurs = dimension not in _VARYING_DIMENSIONS
                variables[dimension] = Variable((dimension,), point[dimension], recurs=recurs)
    return variables


class StoredPoint:
    """A point in an open file. Anything here may raise what HDF5 does on a damaged file."""

    def __init__(self, file: h5py.File, index: int) -> None:
        self.file = file
        if _has_point_at_root(file):
            self._group = file.id
        else:
            self._group = h5g.open(file.id, _group_name(index).encode())
        self.text = read_text(self._group, "point")
        self._about: dict[str, Any] = json.loads(self.text)

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._about["parameters"])

    def rare(self) -> RarePoint:
        """In a file of `rare`, whose points have only this and `parameters`."""
        return rare_layout.read_rare_point(self._group, self.text)

    @property
    def finished(self) -> bool:
        return bool(self._about["finished"])

    @property
    def is_version_1(self) -> bool:
        """Resuming a sweep copies its finished points as they are, so each has its own version."""
        return "centred" not in self._about["recording"]

    @cached_property
    def _recording(self) -> Recording:
        return Recording(**_with_tuples(self._about["recording"]))

    @cached_property
    def array_shapes(self) -> dict[str, tuple[int, ...]]:
        return shapes(self._recording, self._about["trajectories"], self._about["kept"])

    def array(self, name: str) -> NDArray[Any]:
        return read_array(self._group, name, self.array_shapes[name], FIELDS[name].dtype)

    def whole(self) -> PointResult:
        lacking = ADDED_IN_VERSION_2 if self.is_version_1 else ()
        arrays = {name: self.array(name) for name in FIELDS if name not in lacking}
        if self.is_version_1:
            arrays |= added_arrays(self._recording, arrays, traits_of(self._about["kernel"]))
        return self.with_arrays(arrays)

    def with_arrays(self, arrays: dict[str, NDArray[Any]] | LazyArrays) -> PointResult:
        in_flight = None
        if shape := self._about["in_flight"]:
            in_flight = read_array(self._group, "in_flight", tuple(shape), "i8")
        return PointResult(
            index=self._about["index"],
            parameters=self.parameters,
            kernel=self._about["kernel"],
            recording=self._recording,
            arrays=arrays,
            finished=self.finished,
            notes=self._about["notes"],
            in_flight=in_flight,
            streams=self._streams,
        )

    @property
    def _streams(self) -> tuple[Stream, ...]:
        """Before format version 3, every kernel had its first."""
        kernel = self._about["kernel"]
        first = [(kernel, FIRST_STREAM)] if traits_of(kernel).has_trajectories else []
        return tuple(Stream(*stream) for stream in self._about.get("streams", first))


def _with_tuples(value: Any) -> Any:
    """What JSON gave, with tuples for its lists."""
    if isinstance(value, dict):
        return {key: _with_tuples(item) for key, item in value.items()}
    if isinstance(value, list):
        return tuple(map(_with_tuples, value))
    return value
