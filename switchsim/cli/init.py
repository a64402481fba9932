"""The arguments of `switchsim init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from switchsim.cli.common import Force
from switchsim.errors import InputError, printable, suggest
from switchsim.report.terminal import say


def _examples() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # An installed package has its own copy of the checkout's folder.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def _complete(incomplete: str) -> list[str]:
    return [name for name in _examples() if name.startswith(incomplete)]


def command(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="Leave out for the list.", autocompletion=_complete),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Default: NAME.toml.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a commented example config, or list them."""
    from switchsim.destination import replacing
    from switchsim.endings import config_path

    examples = _examples()
    if name is None:
        width = max(map(len, examples))
        for known, path in examples.items():
            title = path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
            print(f"{known:{width}}  {title}")
        return
    wanted = name.lower().removesuffix(".toml").replace("_", "-")
    if wanted not in examples:
        raise InputError(f"there is no example {printable(name)}; {suggest(wanted, examples)}")
    output = config_path(output or Path(examples[wanted].name))
    with replacing(output, force) as draft:
        draft.write_bytes(examples[wanted].read_bytes())
    say(f"wrote {output}; next: switchsim run {shlex.quote(str(output))}")
