"""A process that adds points to a draft, since HDF5 holds Python's lock while it works.

It only ever has a draft, and never the output or its lock. The parent publishes nothing until the
process has answered that it closed the draft, so a fault or a kill here spoils no checkpoint.
"""

import os
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NoReturn

from switchsim._version import __version__
from switchsim.children import start_child
from switchsim.errors import RunError
from switchsim.results.draft import Draft
from switchsim.results.layout import EncodedPoint
from switchsim.signals import ignore_stops

PROCESS_BYTES = 60 * 2**20  # that it takes, mostly for its libraries


class DraftProcess:
    """Stands in for a `Draft`, but a write error is raised by a later step, `close` at the latest.

    If the process cannot start, it is never ready, and the caller goes on without it.
    """

    def __init__(self) -> None:
        self.is_open = False
        self._is_ready = False
        self._child = start_child(__name__)
        if self._child:
            self._connection = self._child.connection

    @property
    def is_ready(self) -> bool:
        """Never waits."""
        if self._child and not self._is_ready and self._connection.poll():
            with suppress(EOFError, OSError):
                self._is_ready = self._connection.recv() == __version__
            if not self._is_ready:
                self.end()
        return self._is_ready

    def open(self, path: Path) -> None:
        """Hand over a draft, which the caller must have closed."""
        self._send(path.absolute())
        self.is_open = True

    def remove(self, index: int) -> None:
        self._send(("remove", index))

    def add(self, point: EncodedPoint) -> None:
        """Waits while the pipe is full, so points do not pile up."""
        self._send(("add", point))

    def close(self) -> None:
        """Returns once the draft is whole and closed."""
        self._send(None)
        self._raise_any_failure()
        self.is_open = False

    def end(self) -> None:
        """Stop the process at once. A draft that it still has is of no use afterwards."""
        if self._child:
            self._child.end()
            self._child = None

    def _send(self, message: object) -> None:
        try:
            self._connection.send(message)
        except ConnectionError:
            self._raise_any_failure()
            raise

    def _raise_any_failure(self) -> None:
        try:
            failure = self._connection.recv()
        except (EOFError, ConnectionError):
            raise RunError(
                "the process that wrote the results was killed, perhaps for lack of memory; "
                "any checkpoint is intact, and --resume goes on from it"
            ) from None
        if failure:
            raise failure


def serve(descriptor: int) -> NoReturn:
    """The process itself. It ends at its first failure, or when its parent has gone."""
    ignore_stops()  # a scheduler signals every process, and the parent still needs this one
    connection = Connection(descriptor)
    try:
        connection.send(__version__)
        while True:
            draft = Draft(connection.recv(), new=False)
            while step := connection.recv():
                method, argument = step
                getattr(draft, method)(argument)
            draft.close()
            connection.send(None)
    except Exception as failure:
        connection.send(failure)
    finally:
        os._exit(1)  # HDF5 may crash on closing a file after a failure
