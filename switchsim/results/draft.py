"""An HDF5 file that is being written."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from switchsim.results import layout
from switchsim.results.groups import GroupWriter
from switchsim.results.hdf5 import open_file
from switchsim.results.header import Header
from switchsim.results.streams import WriteStream


class Draft:
    """Each step raises any write error that it met."""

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

    def add(self, point: layout.EncodedPoint) -> None:
        with self._checked():
            layout.write_point(self._file, self._groups, point)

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
