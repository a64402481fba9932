"""The arguments of `switchsim convert`."""

from pathlib import Path
from typing import Annotated

import typer

import switchsim
from switchsim.cli.common import Force, Settings
from switchsim.report.terminal import say


def command(
    model: Annotated[
        Path,
        typer.Argument(metavar="MODEL", help="A TOML config, SBML, or a file of edges or rules."),
    ],
    output: Annotated[
        Path, typer.Argument(metavar="OUT", help="NAME.xml for SBML, NAME.toml for a config.")
    ],
    settings: Settings = None,
    force: Force = False,
) -> None:
    """Write any reaction model as SBML, or as an editable network config."""
    from switchsim.config.load import parse_overrides
    from switchsim.loader import load_model

    config = load_model(model, parse_overrides(settings or ()))
    say(f"wrote {switchsim.convert(config, output, force=force)}")
