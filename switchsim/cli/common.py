"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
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


def load(path: Path, settings: list[str] | None) -> "Config":
    """A config, with the arguments of --set applied."""
    from switchsim import load_config
    from switchsim.config.load import parse_overrides

    return load_config(path, parse_overrides(settings or ()))
