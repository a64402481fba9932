"""Writing to the terminal. Rich is imported late, since `--help` loads this module."""

import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from switchsim.errors import printable

if TYPE_CHECKING:
    from rich.console import Console, RenderableType


def say(message: str) -> None:
    """A message on stderr, as plain text. A closed stderr must not end a run."""
    if sys.stderr:
        with suppress(OSError):
            print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def console(stderr: bool = False) -> "Console":
    """A Rich console that reads no markup or emoji codes into users' text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_blocks(blocks: "Iterable[RenderableType]") -> None:
    """Lines and tables on stdout, fitted to the terminal."""
    terminal = console()
    for block in blocks:
        terminal.print(block)


def print_json(value: Any) -> None:
    """Strict JSON: the value must have None in place of NaN and infinities."""
    import json

    print(json.dumps(value, allow_nan=False))
