"""How long the command takes to answer, against the import of its one necessary library."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Options, Row, interleave, seconds

TITLE = "Start-up"

_ARGUMENTS = {"help": ("-m", "switchsim", "--help"), "typer": ("-c", "import typer")}


def _milliseconds(arguments: tuple[str, ...]) -> float:
    command = [sys.executable, *arguments]
    return 1e3 * seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL))


def measure(options: Options) -> Iterator[Row]:
    work = "`switchsim --help`, against `import typer`"
    if not options.wants(work):
        return
    contenders = {name: partial(_milliseconds, given) for name, given in _ARGUMENTS.items()}
    interleave(contenders, 1)  # writes the bytecode caches
    ours, floor = interleave(contenders, 3 * options.rounds).values()
    yield Row(work, ours.over(floor), at_most=2, detail=f"{ours} against {floor} ms")
