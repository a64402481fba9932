"""The streams through which HDF5 reads and writes. They deal with errors that it mishandles."""

import errno
import io
import os
from pathlib import Path
from typing import Any


def is_stale(error: BaseException) -> bool:
    """NFS drops an open file once another has been renamed over it."""
    return isinstance(error, OSError) and error.errno == errno.ESTALE


def _without_waiting(path: str, flags: int) -> int:
    """Opening a pipe would wait for a writer."""
    return os.open(path, flags | os.O_NONBLOCK)


class ReadStream(io.FileIO):
    """Notes a stale handle, which HDF5 may report as any other error, or as a missing name."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, opener=_without_waiting)
        self.stale = False

    def readinto(self, buffer: Any) -> int | None:
        try:
            return super().readinto(buffer)
        except OSError as error:
            self.stale |= is_stale(error)
            raise

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return super().seek(offset, whence)
        except OSError as error:
            self.stale |= is_stale(error)
            raise


class WriteStream(io.FileIO):
    """Holds back a write error, since HDF5 cannot close a file cleanly after one."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self.failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._hold(error)
        if rest:
            self._unwritten.append((self.tell(), bytes(rest)))
        return size

    def readinto(self, buffer: Any) -> int:
        """HDF5 reads back what it wrote, and may crash on anything else."""
        view = memoryview(buffer).cast("B")
        start = self.tell()
        found = super().readinto(view) or 0
        view[found:] = bytes(len(view) - found)
        for offset, data in self._unwritten:
            first = max(offset, start)
            last = min(offset + len(data), start + len(view))
            if first < last:
                view[first - start : last - start] = data[first - offset : last - offset]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            super().truncate(size)
        except OSError as error:
            self._hold(error)
        return size or 0

    def _hold(self, error: OSError) -> None:
        if self.failure is None:
            self.failure = error.with_traceback(None)
