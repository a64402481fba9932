"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from switchsim.errors import InputError

if TYPE_CHECKING:
    from switchsim.analysis.selection import PointChoice
    from switchsim.config.schema import Config

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML config.")]
ResultPath = Annotated[Path, typer.Argument(metavar="OUT.h5", help="A results file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in circuit.gamma=2."),
]
Shard = Annotated[
    str | None,
    typer.Option(metavar="I/COUNT|auto", help="Do one share of the work, counting from 0."),
]
Force = Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Points = Annotated[
    list[str] | None,
    typer.Option(
        "--point", metavar="I|KEY=VALUE", help="Narrow a sweep, by index or as in gamma=2."
    ),
]
Stage = Annotated[
    int | None,
    typer.Option("--stage", metavar="K", help="One stage of a schedule, counting from 0."),
]
Exact = Annotated[
    Path | None,
    typer.Option("--exact", metavar="FILE.h5", help="Compare with what `exact -o` wrote."),
]

_MAX_INDEX_DIGITS = 19


def load(path: Path, settings: list[str] | None) -> "Config":
    """A config, with the arguments of --set applied."""
    from switchsim import load_config
    from switchsim.config.load import parse_overrides

    return load_config(path, parse_overrides(settings or ()))


def parse_point(words: list[str] | None) -> "PointChoice":
    """The arguments of --point: one index, or any number of KEY=VALUE."""
    if not words:
        return None
    if len(words) == 1 and words[0].strip().isdecimal() and len(words[0]) <= _MAX_INDEX_DIGITS:
        return int(words[0])
    from switchsim.config.load import parse_overrides

    try:
        return parse_overrides(words)
    except InputError as error:
        raise InputError(str(error).replace("--set", "--point")) from None


def output_for(stem: str, output: Path | None, shard: tuple[int, int] | None) -> Path:
    """The name after -o with the shard's index in it, or else a name made from `stem`."""
    index, count = shard or (0, 1)
    digits = len(str(count - 1))
    number = str(index).zfill(digits)
    if output is not None:
        return Path(str(output).replace("{shard}", number))
    return Path(f"{stem}.shard-{number}-of-{count}.h5" if shard else f"{stem}.h5")
