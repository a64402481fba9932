"""Starting a process that runs one of our functions, at the other end of a connection."""

import os
import subprocess
import sys
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple

# `multiprocessing` would run a user's script again from its top. This also takes the parent's
# search path before it imports anything, so that both run the same code.
_PROGRAM = """
import sys
sys.path[:] = sys.argv[2:]
from {module} import serve
serve(int(sys.argv[1]))
"""


class Child(NamedTuple):
    process: "subprocess.Popen[bytes]"
    connection: Connection

    def end(self) -> None:
        """At once."""
        self.process.kill()
        self.process.wait()
        self.connection.close()


def start_child(module: str) -> Child | None:
    """It calls the module's `serve` with a file descriptor. None if no process can be started."""
    # In a frozen program, `sys.executable` is that program.
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    program = _PROGRAM.format(module=module)
    try:
        ours, theirs = Pipe()
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-c", program, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
    except OSError:
        return None
    return Child(process, ours)
