"""Building a results file point by point, with checkpoints on the way."""

import io
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from switchsim.destination import Destination
from switchsim.results import layout
from switchsim.results.header import Header
from switchsim.results.layout import Reader
from switchsim.results.point import PointResult

_BLOCK_BYTES = 2**22


class _Stream(io.FileIO):
    """Holds back a write error, since HDF5 cannot close a file cleanly after one.

    Writing through Python also keeps HDF5 from asking the file system for locks.
    """

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._held():
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        if rest:
            self._unwritten.append((self.tell(), bytes(rest)))
        return size

    def readinto(self, buffer: Any) -> int:
        """HDF5 reads back what it wrote, and may crash on anything else."""
        view, start = memoryview(buffer).cast("B"), self.tell()
        found = super().readinto(view) or 0
        view[found:] = bytes(len(view) - found)
        for offset, data in self._unwritten:
            first, last = max(offset, start), min(offset + len(data), start + len(view))
            if first < last:
                view[first - start : last - start] = data[first - offset : last - offset]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        with self._held():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _held(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error.with_traceback(None)


class _Draft:
    def __init__(self, path: Path, new: bool) -> None:
        self.path = path
        self._stream = _Stream(path, "x+" if new else "r+")
        self._file = layout.open_for_writing(self._stream, new)

    def remove(self, index: int) -> None:
        with self._checked():
            layout.remove_point(self._file, index)

    def add(self, point: PointResult, hurry: bool = False) -> None:
        with self._checked():
            layout.write_point(self._file, point, hurry)

    def close(self, header: Header | None = None) -> None:
        with self._checked():
            try:
                if header:
                    layout.write_header(self._file, header)
            finally:
                try:
                    self._file.close()
                finally:
                    self._stream.close()

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self._stream.failure:
                raise self._stream.failure


class Writer:
    """Finished points go to a draft at once, so memory does not grow with the sweep.

    Copying a large file takes a while, so it is given up as soon as `stopping` returns true.
    """

    def __init__(
        self, destination: Destination, stopping: Callable[[], object] = lambda: False
    ) -> None:
        self._destination, self._stopping = destination, stopping
        self._opened: list[_Draft] = []
        self._held: set[int] = set()  # the points in the working draft
        with destination.writing():
            self._draft = self._open(destination.draft(), new=True)

    def _open(self, path: Path, new: bool) -> _Draft:
        self._opened = [*self._opened[-2:], _Draft(path, new)]
        return self._opened[-1]

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        for draft in self._opened:
            with suppress(OSError, RuntimeError, ValueError):
                draft.close()

    def add(self, point: PointResult) -> None:
        """Write a point, in place of any earlier state of it."""
        with self._destination.writing():
            self._put(self._draft, point, hurry=False)
        self._held.add(point.index)

    def _put(self, draft: _Draft, point: PointResult, hurry: bool) -> None:
        if point.index in self._held:
            draft.remove(point.index)
        draft.add(point, hurry)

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
        path = self._destination.draft()
        with path.open("xb") as copy:
            while not self._stopping():
                if not copy.write(read(copy.tell(), _BLOCK_BYTES)):
                    return path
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
