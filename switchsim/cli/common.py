"""Arguments and output that several commands share."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from switchsim.errors import printable

if TYPE_CHECKING:
    from rich.console import Console

    from switchsim.config.schema import Config

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML config.")]
ResultPath = Annotated[Path, typer.Argument(metavar="OUT.h5", help="A results file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in circuit.gamma=2."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def say(message: str) -> None:
    """A message on stderr, as plain text. A closed stderr must not end a run."""
    if sys.stderr:
        with suppress(OSError):
            print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def console(stderr: bool = False) -> "Console":
    """A Rich console that reads no markup or emoji codes into users' text."""
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def load(path: Path, settings: list[str] | None) -> "Config":
    from switchsim import load_config
    from switchsim.config.load import parse_overrides

    return load_config(path, parse_overrides(settings or ()))


def print_json(value: Any) -> None:
    """Strict JSON: the value must have None in place of NaN and infinities."""
    import json

    print(json.dumps(value, allow_nan=False))
