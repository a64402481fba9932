"""The arguments of `switchsim theory`."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from switchsim.cli.common import AsJson, ConfigPath, Quiet, Settings
from switchsim.errors import InputError
from switchsim.report.progress import show_progress
from switchsim.report.terminal import print_blocks, print_json, say


class Kind(str, Enum):
    portrait = "portrait"
    bifurcation = "bifurcation"
    map = "map"
    wiring = "wiring"


def command(
    config: ConfigPath,
    as_json: AsJson = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Also draw it, as PNG, SVG or PDF."),
    ] = None,
    kind: Annotated[
        Kind | None,
        typer.Option(
            help="What to draw. Default: bifurcation for a sweep, or map for a network's of two "
            "keys; else portrait, or wiring for genes."
        ),
    ] = None,
    species: Annotated[
        list[str] | None,
        typer.Option("--species", metavar="NAME", help="Draw this one of a network; repeatable."),
    ] = None,
    settings: Settings = None,
    quiet: Quiet = False,
) -> None:
    """Give the regime, the steady states and their stability."""
    if kind and not output:
        raise InputError(f"--kind {kind.value} chooses a picture; add -o FILE to say where it goes")
    if species and not output:
        raise InputError("--species chooses what a picture shows; add -o FILE to say where it goes")
    with show_progress("working out the theory", quiet):
        # Imported here, so that the other commands start quickly.
        from switchsim.config.load import parse_overrides
        from switchsim.loader import load_model, theory_config
        from switchsim.meanfield.theory import theory_of
        from switchsim.report.theory.data import theory_data
        from switchsim.report.theory.text import theory_text

        overrides = parse_overrides(settings or ())
        loaded = theory_config(config, lambda more: load_model(config, {**overrides, **more}))
        if output:
            from switchsim.plots.figure import format_of

            format_of(output)  # refuse a bad ending before the work
        theory = theory_of(loaded)
        if output:
            from switchsim.plots.theory.draw import draw_theory

            draw_theory(loaded, theory, output, kind.value if kind else None, species or ())
    if output and not quiet:
        say(f"wrote {output}")
    if as_json:
        print_json(theory_data(theory))
    else:
        print_blocks(theory_text(theory))
