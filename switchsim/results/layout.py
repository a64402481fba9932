"""The HDF5 layout, which no other module knows. docs/file-format.md describes it."""

import errno
import io
import json
import os
import re
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from switchsim._version import __version__
from switchsim.errors import InputError
from switchsim.results.arrays import ADDED_IN_VERSION_2, FIELDS, shapes
from switchsim.results.hdf5 import describe, get_array, get_text, put_array, put_text
from switchsim.results.header import Header
from switchsim.results.point import DERIVED, PointResult
from switchsim.results.recording import Recording
from switchsim.results.version_1 import added_arrays

FORMAT = "switchsim results"
FORMAT_VERSION = 2

# HDF5 1.10 is the first format with checksums on all of its own metadata.
_LIBRARY_VERSIONS = ("v110", "v110")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_CACHE_BYTES = 2**18
_REOPENINGS = 5  # for one read
_REOPEN_PAUSE_SECONDS = 0.05
_HURRY_BYTES = 2**20  # a checkpoint must be quick, so it leaves larger arrays uncompressed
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

_DAMAGE = (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError)
_T = TypeVar("_T")


def open_for_writing(stream: Any, new: bool) -> h5py.File:
    mode = "w" if new else "r+"
    return _small_cache(h5py.File(stream, mode, libver=_LIBRARY_VERSIONS, rdcc_nbytes=0))


def _small_cache(file: h5py.File) -> h5py.File:
    """Left alone, HDF5 hoards a sweep's metadata, and takes seconds to write it out on closing."""
    cache = file.id.get_mdc_config()
    cache.set_initial_size = True
    cache.initial_size = cache.min_size = cache.max_size = _CACHE_BYTES
    file.id.set_mdc_config(cache)
    return file


def _group_name(index: int) -> str:
    return f"point_{index:05d}"


def _indices(file: h5py.File) -> list[int]:
    if "point" in file.attrs:
        return [0]
    names: list[bytes] = []
    file.id.links.iterate(names.append)
    return sorted(int(name[6:]) for name in names if re.fullmatch(b"point_[0-9]+", name))


def remove_point(file: h5py.File, index: int) -> None:
    """Take a point out of a sweep."""
    del file[_group_name(index)]


def write_header(file: h5py.File, header: Header) -> None:
    run = asdict(header) | {"points": len(_indices(file))}
    put_text(file, "config", run.pop("config"))
    put_text(file, "run", json.dumps(run))
    file.attrs["format"] = np.bytes_(FORMAT)
    file.attrs["format_version"] = FORMAT_VERSION
    # Copies of what `run` holds, for other programs.
    file.attrs["complete"] = np.int8(header.complete)
    if header.seed is not None:
        file.attrs["seed"] = header.seed if header.seed < 2**63 else np.bytes_(str(header.seed))
    file.attrs["switchsim_version"] = np.bytes_(__version__)
    file.attrs["created"] = np.bytes_(datetime.now(timezone.utc).isoformat(timespec="seconds"))


def write_point(file: h5py.File, point: PointResult, hurry: bool = False) -> None:
    """Store a point at the root, or in a group of its own when it is part of a sweep."""
    group = file.create_group(_group_name(point.index)) if point.parameters else file
    about = {
        "index": point.index,
        "parameters": dict(point.parameters),
        "kernel": point.kernel,
        "finished": point.finished,
        "trajectories": len(point["trajectory"]),
        "kept": len(point["path"]),
        "in_flight": None if point.in_flight is None else point.in_flight.shape,
        "recording": vars(point.recording),
        "notes": dict(point.notes),
    }
    put_text(group, "point", json.dumps(about))
    scales: dict[str, h5py.h5d.DatasetID] = {}
    for name, dimensions, values, description in _variables(point):
        if values.size == 0:
            continue
        raw = name in NOISY or (hurry and values.nbytes > _HURRY_BYTES)
        dataset = put_array(group, name, values, level=0 if raw else 1)
        describe(dataset, description)
        for axis, dimension in enumerate(dimensions):
            if dimension not in scales:
                scale = dataset
                if name != dimension:
                    scale = put_array(group, dimension, point[dimension])
                h5py.h5ds.set_scale(scale, dimension.encode())
                scales[dimension] = scale
            if name != dimension:
                h5py.h5ds.attach_scale(dataset, scales[dimension], axis)


def _variables(point: PointResult) -> Iterator[tuple[str, tuple[str, ...], NDArray[Any], str]]:
    for name, spec in FIELDS.items():
        yield name, spec.dimensions, point[name], spec.description
    if point.in_flight is not None:
        yield "in_flight", ("running", "word"), point.in_flight, "checkpointed kernel state"
    for name, derived in DERIVED.items():
        yield name, derived.dimensions, point[name], derived.description


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NONBLOCK)


class _Source(io.FileIO):
    """Notes a stale handle, which HDF5 may report as any other error, or as a missing name."""

    stale = False

    def readinto(self, buffer: Any) -> int | None:
        return self._noting(super().readinto, buffer)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._noting(super().seek, offset, whence)

    def _noting(self, call: Callable[..., _T], *arguments: Any) -> _T:
        try:
            return call(*arguments)
        except OSError as error:
            self.stale |= error.errno == errno.ESTALE
            raise


class _StaleError(Exception):
    """NFS drops an open file once another has been renamed over it."""


def _is_stale(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno == errno.ESTALE


def _close(stack: ExitStack) -> None:
    with suppress(OSError):  # nothing was written, and a stale handle may refuse even this
        stack.close()


class Reader:
    """An open results file. It stays readable when a running job replaces it.

    Where the file system drops the old file, reading goes on in the new one. Each point comes
    whole from one file, and `header` stays that of the first.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path)
        self._stack = ExitStack()
        self._stream: _Source | None = None
        self._first_header: Header | None = None
        # HDF5 must let go of the stream before Python shuts down.
        self._finalizer = weakref.finalize(self, _close, self._stack)
        try:
            self._read(lambda: None)
        except BaseException:
            self.close()
            raise

    @property
    def header(self) -> Header:
        assert self._first_header
        return self._first_header

    def close(self) -> None:
        self._finalizer()

    def _read(self, read: Callable[[], _T]) -> _T:
        if not self._finalizer.alive:
            raise InputError(f"{self.path}: is closed; open it again with `open_result`")
        for attempt in range(_REOPENINGS + 1):
            try:
                if self._stream is None:
                    self._open()
                return self._guarded(read)
            except _StaleError:
                self._let_go()
                time.sleep(attempt * _REOPEN_PAUSE_SECONDS)
        raise InputError(
            f"{self.path}: keeps being replaced while it is read (stale file handle); "
            "try again, or read a copy of it"
        )

    def _let_go(self) -> None:
        _close(self._stack)
        self._stream = None

    def _guarded(self, read: Callable[[], _T]) -> _T:
        assert self._stream
        try:
            value = read()
        except Exception as error:
            if self._stream.stale or _is_stale(error):
                raise _StaleError from error
            if isinstance(error, _DAMAGE):
                raise InputError(
                    f"{self.path}: is truncated or damaged, so its numbers cannot be trusted; "
                    "copy it again, or repeat the run with --force"
                ) from error
            raise
        if self._stream.stale:
            raise _StaleError
        return value

    def _open(self) -> None:
        try:
            # Opening a pipe would wait for a writer.
            stream = self._stack.enter_context(_Source(self.path, opener=_without_waiting))
            start = stream.read(len(_SIGNATURE)) if stream.seekable() else b"pipe"
        except OSError as error:
            if _is_stale(error):
                raise _StaleError from error
            problem = f"{self.path}: cannot be read ({error.strerror}); check the path"
            raise InputError(problem) from None
        self._stream = stream
        try:
            self._guarded(lambda: self._open_file(start))
        except InputError:
            self._let_go()
            raise

    def _open_file(self, start: bytes) -> None:
        foreign = InputError(
            f"{self.path}: is not a switchsim results file; give a file that `switchsim run` wrote"
        )
        if not _SIGNATURE.startswith(start):  # a mere beginning of it is a truncated file
            raise foreign
        # Reading through Python asks for no locks, which NFS and Lustre often lack, and cannot
        # clash with the user's own h5py handle on the same file.
        file = self._stack.enter_context(h5py.File(self._stream, "r", rdcc_nbytes=0))
        self._file = _small_cache(file)
        if "format" not in file.attrs or file.attrs["format"] != FORMAT.encode():
            raise foreign
        header = self._read_header()
        first = self._first_header = self._first_header or header
        if (header.config, header.kind, header.shard) != (first.config, first.kind, first.shard):
            raise InputError(
                f"{self.path}: was replaced by another run while it was read; repeat the command"
            )

    def _read_header(self) -> Header:
        version = int(self._file.attrs["format_version"])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format version {version}, and this switchsim reads up to "
                f"{FORMAT_VERSION}; upgrade switchsim"
            )
        run = _tuples(json.loads(get_text(self._file, "run")))
        self._points = run.pop("points")
        return Header(config=get_text(self._file, "config"), **run)

    def point_indices(self) -> list[int]:
        return self._read(self._checked_indices)

    def _checked_indices(self) -> list[int]:
        indices = _indices(self._file)
        if len(indices) != self._points:
            raise ValueError("points are missing")
        return indices

    def read_bytes(self, offset: int, size: int) -> bytes:
        """Raw bytes of the file that is open, whatever has its name by now. Never reopens it."""
        assert self._stream
        return os.pread(self._stream.fileno(), size, offset)

    def _about(self, index: int) -> tuple[h5py.Group, dict[str, Any]]:
        group = self._file if "point" in self._file.attrs else self._file[_group_name(index)]
        return group, json.loads(get_text(group, "point"))

    def read_parameters(self, index: int) -> dict[str, Any]:
        return self._read(lambda: dict(self._about(index)[1]["parameters"]))

    def read_point(self, index: int) -> PointResult:
        return self._read(lambda: _point_in(*self._about(index)))

    def lazy_point(self, index: int) -> PointResult:
        return self.read_point(index)


def _point_in(group: h5py.Group, about: dict[str, Any]) -> PointResult:
    recording = Recording(**_tuples(about["recording"]))
    # Resuming a sweep copies its finished points as they are, so each has a version of its own.
    is_version_1 = "centred" not in about["recording"]
    arrays = {
        name: get_array(group, name, shape, FIELDS[name].dtype)
        for name, shape in shapes(recording, about["trajectories"], about["kept"]).items()
        if not (is_version_1 and name in ADDED_IN_VERSION_2)
    }
    if is_version_1:
        arrays |= added_arrays(recording, arrays, about["kernel"])
    running = tuple(about["in_flight"] or ())
    return PointResult(
        index=about["index"],
        parameters=about["parameters"],
        kernel=about["kernel"],
        recording=recording,
        arrays=arrays,
        finished=about["finished"],
        notes=about["notes"],
        in_flight=get_array(group, "in_flight", running, "i8") if running else None,
    )


def _tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
