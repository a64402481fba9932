"""Reading a results file that may be damaged, or be replaced while it is read."""

import io
import os
import time
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar

from numpy.typing import NDArray

from switchsim.errors import InputError
from switchsim.results import layout
from switchsim.results.hdf5 import open_file
from switchsim.results.header import Header
from switchsim.results.layout import FORMAT_VERSION, StoredPoint
from switchsim.results.point import LazyArrays, PointResult
from switchsim.results.rare_point import RarePoint
from switchsim.results.streams import ReadStream, is_stale

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BUFFER_BYTES = 2**15  # HDF5 asks for a few hundred bytes at a time
_REOPENINGS = 5  # for one read
_REOPEN_PAUSE_SECONDS = 0.05
_DAMAGE = (OSError, KeyError, OverflowError, RuntimeError, TypeError, ValueError)
_OF_ONE_RUN = ("config", "seed", "kind", "shard", "rare")  # the fields that no checkpoint changes

_T = TypeVar("_T")


class _StaleError(Exception):
    """The file system has dropped the open file."""


def _close(stack: ExitStack) -> None:
    with suppress(OSError):  # nothing was written, and a stale handle may refuse even this
        stack.close()


class Reader:
    """The `Store` of a results file. It stays readable when a running job replaces the file.

    Where the file system drops the old file, reading goes on in the new one. No point mixes two
    states of a run, and `header` stays that of the first file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name = str(path)
        self._absolute_path = path
        with suppress(OSError):  # the working folder may be gone, which opening reports
            self._absolute_path = path.absolute()
        self._stack = ExitStack()
        self._stream: ReadStream | None = None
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

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._absolute_path,)

    def point_indices(self) -> list[int]:
        def read() -> list[int]:
            indices = layout.point_indices(self._file)
            if len(indices) != self._point_count:
                raise ValueError("points are missing")
            return indices

        return self._read(read)

    def read_parameters(self, index: int) -> dict[str, Any]:
        return self._read(lambda: StoredPoint(self._file, index).parameters)

    def read_point(self, index: int) -> PointResult:
        return self._read(lambda: StoredPoint(self._file, index).whole())

    def read_rare_point(self, index: int) -> RarePoint:
        return self._read(lambda: StoredPoint(self._file, index).rare())

    def lazy_point(self, index: int) -> PointResult:
        return self._read(lambda: self._lazy_point(index))

    def _lazy_point(self, index: int) -> PointResult:
        stored = StoredPoint(self._file, index)
        # Only a finished point is sure to be the same in a later checkpoint.
        if not stored.finished or stored.is_version_1:
            return stored.whole()

        def array(name: str) -> NDArray[Any]:
            nonlocal stored
            if stored.file is not self._file:
                reopened = StoredPoint(self._file, index)
                if reopened.text != stored.text:
                    raise self._replaced()
                stored = reopened
            return stored.array(name)

        def read(name: str) -> NDArray[Any]:
            return self._read(lambda: array(name))

        return stored.with_arrays(LazyArrays(stored.array_shapes, read))

    def read_bytes(self, offset: int, size: int) -> bytes:
        """Raw bytes of the file that is open, whatever has its name by now. Never reopens it."""
        assert self._stream
        return os.pread(self._stream.fileno(), size, offset)

    def _read(self, read: Callable[[], _T]) -> _T:
        """Call `read`, in a new file if the old one is dropped meanwhile."""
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

    def _guarded(self, read: Callable[[], _T]) -> _T:
        """Call `read`, and tell a stale handle from damage if it fails."""
        assert self._stream
        try:
            value = read()
        except Exception as error:
            if self._stream.stale or is_stale(error):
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

    def _let_go(self) -> None:
        _close(self._stack)
        self._stream = None

    def _open(self) -> None:
        try:
            stream = self._stack.enter_context(ReadStream(self.path))
            start = stream.read(len(_SIGNATURE)) if stream.seekable() else None
        except OSError as error:
            if is_stale(error):
                raise _StaleError from error
            problem = f"{self.path}: cannot be read ({error.strerror}); check the path"
            raise InputError(problem) from None
        self._stream = stream
        try:
            # A mere beginning of the signature is a truncated file.
            if start is None or not _SIGNATURE.startswith(start):
                raise self._foreign()
            self._guarded(lambda: self._open_hdf5(stream))
        except InputError:
            self._let_go()
            raise

    def _open_hdf5(self, stream: ReadStream) -> None:
        buffered = self._stack.enter_context(io.BufferedReader(stream, _BUFFER_BYTES))
        self._file = self._stack.enter_context(open_file(buffered, "r"))
        if not layout.is_results_file(self._file):
            raise self._foreign()
        version = layout.format_version(self._file)
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: has format version {version}, and this switchsim reads up to "
                f"{FORMAT_VERSION}; upgrade switchsim"
            )
        header, count = layout.read_header(self._file)
        if self._first_header is None:
            self._first_header = header
        elif not _is_same_run(header, self._first_header) or count < self._point_count:
            raise self._replaced()
        self._point_count: int = count

    def _foreign(self) -> InputError:
        return InputError(
            f"{self.path}: is not a switchsim results file; give a file that `switchsim run` wrote"
        )

    def _replaced(self) -> InputError:
        return InputError(
            f"{self.path}: was replaced by another run while it was read; repeat the command"
        )


def _is_same_run(one: Header, other: Header) -> bool:
    return all(getattr(one, field) == getattr(other, field) for field in _OF_ONE_RUN)
