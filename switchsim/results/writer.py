"""Building a results file point by point, with checkpoints on the way."""

import io
import os
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from weakref import WeakKeyDictionary

from switchsim.destination import Destination
from switchsim.results import layout
from switchsim.results.draft import Draft
from switchsim.results.draft_process import DraftProcess
from switchsim.results.groups import GroupWriter
from switchsim.results.hdf5 import open_file
from switchsim.results.header import Header
from switchsim.results.layout import EncodedPoint
from switchsim.results.point import PointResult
from switchsim.results.reader import Reader
from switchsim.results.store import AnyPoint

_BLOCK_BYTES = 2**22
_POINTS_UNTIL_STEADY = 3
_MAX_ENCODED_BYTES = 2**24  # or memory would grow, and a signal be kept waiting


class Writer:
    """The `Sink` of a file. Points go to a draft at once, so memory does not grow with a sweep.

    Copying a large file takes a while, so it is given up as soon as `stopping` returns true.
    """

    def __init__(
        self, destination: Destination, stopping: Callable[[], object] = lambda: False
    ) -> None:
        self._destination = destination
        self._stopping = stopping
        self._opened: list[Draft] = []
        self._held: set[int] = set()  # the points in the working draft
        self._encoded: WeakKeyDictionary[AnyPoint, EncodedPoint] = WeakKeyDictionary()
        self._process: DraftProcess | None = None
        with destination.writing():
            self._draft = self._open(destination.draft(), new=True)

    def _open(self, path: Path, new: bool) -> Draft:
        draft = Draft(path, new)
        self._opened = [earlier for earlier in self._opened if earlier.is_open]
        self._opened.append(draft)
        return draft

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.end()
        for draft in self._opened:
            with suppress(OSError, RuntimeError, ValueError):
                draft.close()

    def encode(self, point: PointResult) -> PointResult:
        """Compress a point ahead of `add`. Any thread may."""
        if encoded := _compressed(point):
            self._encoded[point] = encoded
        return point

    def start_process(self) -> None:
        """Have another process write the points that were compressed ahead, once it is ready."""
        if self._process is None:
            self._process = DraftProcess()

    def add(self, point: AnyPoint) -> None:
        """Write a point, in place of any earlier state of it."""
        with self._destination.writing():
            if self._process and self._process.is_ready and point in self._encoded:
                if self._draft.is_open:
                    self._draft.close()
                    self._process.open(self._draft.path)
                self._put(self._process, point, hurry=False)
            else:
                self._put(self._own_draft(), point, hurry=False)
        self._held.add(point.index)

    def _put(self, draft: Draft | DraftProcess, point: AnyPoint, hurry: bool) -> None:
        if point.index in self._held:
            draft.remove(point.index)
        draft.add(self._encoded.get(point) or layout.encode_point(point, hurry))

    def _own_draft(self) -> Draft:
        """The working draft, open in this process."""
        if self._process and self._process.is_open:
            self._process.close()
            self._draft = self._open(self._draft.path, new=False)
        return self._draft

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

    def checkpoint(self, header: Header, unfinished: Iterable[AnyPoint]) -> None:
        """Publish the finished points and these, and stay open for more."""
        with self._destination.writing():
            self._own_draft().close()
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

    def finish(self, header: Header, unfinished: Iterable[AnyPoint] = ()) -> None:
        """Publish for the last time."""
        with self._destination.writing():
            self._publish(self._own_draft(), header, unfinished)

    def _publish(self, draft: Draft, header: Header, unfinished: Iterable[AnyPoint]) -> None:
        for point in unfinished:
            self._put(draft, point, hurry=True)
        draft.close(header)
        self._destination.publish(draft.path)


def _compressed(point: PointResult) -> EncodedPoint | None:
    if sum(values.nbytes for values in point.arrays.values()) > _MAX_ENCODED_BYTES:
        return None
    return layout.encode_point(point).compressed()


def writing_seconds(point: PointResult) -> float:
    """The processor time that encoding and writing such a point take, measured in memory."""
    began = time.thread_time()
    encoded = _compressed(point)
    encoding = time.thread_time() - began
    # A sweep's first point is made from nothing, and its second makes the template for the rest.
    repeats = _POINTS_UNTIL_STEADY if point.parameters and encoded else 1
    with open_file(io.BytesIO(), "w") as file:
        groups = GroupWriter(file)
        for index in range(repeats):
            began = time.thread_time()
            written = encoded or layout.encode_point(point)
            layout.write_point(file, groups, written._replace(number=index))
        return encoding + time.thread_time() - began
