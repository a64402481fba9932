"""Building a results file point by point, with checkpoints on the way."""

import io
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from switchsim.destination import Destination
from switchsim.results import layout
from switchsim.results.groups import GroupWriter, Variable
from switchsim.results.hdf5 import open_file
from switchsim.results.header import Header
from switchsim.results.point import PointResult
from switchsim.results.reader import Reader
from switchsim.results.streams import WriteStream

_BLOCK_BYTES = 2**22
_POINTS_UNTIL_STEADY = 3
_MAX_ENCODED_BYTES = 2**24  # or memory would grow, and a signal be kept waiting

_Variables = dict[str, Variable]


class _Draft:
    """An HDF5 file that is being written. Each step raises any write error that it met."""

    def __init__(self, path: Path, new: bool) -> None:
        self.path = path
        self._stream = WriteStream(path, "x+" if new else "r+")
        self._file = open_file(self._stream, "w" if new else "r+")
        self._groups = GroupWriter(self._file)

    @property
    def is_open(self) -> bool:
        return not self._stream.closed

    def remove(self, index: int) -> None:
        with self._checked():
            layout.remove_point(self._file, index)

    def add(self, point: PointResult, variables: _Variables) -> None:
        with self._checked():
            layout.write_point(self._file, self._groups, point, variables)

    def close(self, header: Header | None = None) -> None:
        with self._checked(), self._stream, self._file:
            self._groups.release()
            if header:
                layout.write_header(self._file, header)

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self._stream.failure:
                raise self._stream.failure


class Writer:
    """The `Sink` of a file. Points go to a draft at once, so memory does not grow with a sweep.

    Copying a large file takes a while, so it is given up as soon as `stopping` returns true.
    """

    def __init__(
        self, destination: Destination, stopping: Callable[[], object] = lambda: False
    ) -> None:
        self._destination = destination
        self._stopping = stopping
        self._opened: list[_Draft] = []
        self._held: set[int] = set()  # the points in the working draft
        self._encoded: WeakKeyDictionary[PointResult, _Variables] = WeakKeyDictionary()
        with destination.writing():
            self._draft = self._open(destination.draft(), new=True)

    def _open(self, path: Path, new: bool) -> _Draft:
        draft = _Draft(path, new)
        self._opened = [earlier for earlier in self._opened if earlier.is_open]
        self._opened.append(draft)
        return draft

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        for draft in self._opened:
            with suppress(OSError, RuntimeError, ValueError):
                draft.close()

    def encode(self, point: PointResult) -> PointResult:
        """Compress a point ahead of `add`. Any thread may."""
        if variables := _encoded(point):
            self._encoded[point] = variables
        return point

    def add(self, point: PointResult) -> None:
        """Write a point, in place of any earlier state of it."""
        with self._destination.writing():
            self._put(self._draft, point, hurry=False)
        self._held.add(point.index)

    def _put(self, draft: _Draft, point: PointResult, hurry: bool) -> None:
        if point.index in self._held:
            draft.remove(point.index)
        variables = self._encoded.pop(point, None) or layout.variables_of(point, hurry)
        draft.add(point, variables)

    def read_back(self, index: int) -> PointResult:
        """A point as the latest checkpoint has it."""
        with closing(Reader(self._destination.latest)) as reader:
            return reader.read_point(index)

    def adopt(self, saved: Reader, without: Iterable[int]) -> None:
        """Start from a copy of a sweep's file, less some points. If given up, write no more."""
        with self._destination.writing():
            self._draft.close()
            if copy := self._copy(saved.read_bytes):
                self._draft = self._open(copy, new=False)
                self._held = set(saved.point_indices())
                for index in without:
                    self._draft.remove(index)
                    self._held.remove(index)

    def checkpoint(self, header: Header, unfinished: Iterable[PointResult]) -> None:
        """Publish the finished points and these, and stay open for more."""
        with self._destination.writing():
            self._draft.close()
            with self._draft.path.open("rb") as source:
                copy = self._copy(lambda offset, size: os.pread(source.fileno(), size, offset))
            self._draft = self._open(self._draft.path, new=False)
            if copy:
                self._publish(self._open(copy, new=False), header, unfinished)

    def _copy(self, read: Callable[[int, int], bytes]) -> Path | None:
        """A new draft of the bytes that `read(offset, size)` gives, or None if given up."""
        path = self._destination.draft()
        with path.open("xb") as copy:
            while not self._stopping():
                block = read(copy.tell(), _BLOCK_BYTES)
                if not block:
                    return path
                copy.write(block)
        path.unlink()
        return None

    def finish(self, header: Header, unfinished: Iterable[PointResult] = ()) -> None:
        """Publish for the last time."""
        with self._destination.writing():
            self._publish(self._draft, header, unfinished)

    def _publish(self, draft: _Draft, header: Header, unfinished: Iterable[PointResult]) -> None:
        for point in unfinished:
            self._put(draft, point, hurry=True)
        draft.close(header)
        self._destination.publish(draft.path)


def _encoded(point: PointResult) -> _Variables | None:
    if sum(values.nbytes for values in point.arrays.values()) > _MAX_ENCODED_BYTES:
        return None
    return layout.compressed_variables_of(point)


def writing_seconds(point: PointResult) -> float:
    """The processor time that encoding and writing such a point take, measured in memory."""
    began = time.thread_time()
    encoded = _encoded(point)
    encoding = time.thread_time() - began
    # A sweep's first point is made from nothing, and its second makes the template for the rest.
    repeats = _POINTS_UNTIL_STEADY if point.parameters and encoded else 1
    with open_file(io.BytesIO(), "w") as file:
        groups = GroupWriter(file)
        for index in range(repeats):
            began = time.thread_time()
            variables = encoded or layout.variables_of(point)
            layout.write_point(file, groups, replace(point, index=index), variables)
        return encoding + time.thread_time() - began
