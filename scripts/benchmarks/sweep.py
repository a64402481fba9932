"""The commands on a sweep, against an earlier release, which takes two minutes for one round."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import tomli_w

from benchmarks.harness import Options, Row
from benchmarks.release import MODELS, RELEASE, Installation, both_sides, speedup

TITLE = f"A 30 x 30 sweep, against {RELEASE}"

_QUICK_SWEEP = {"circuit.kappa": [0.5, 2], "circuit.gamma": [0.5, 2]}


def measure(options: Options) -> Iterator[Row]:
    """Each command reads what the first wrote, so `--only` does not choose among them."""
    source = MODELS["sweep"] | {"sweep": _QUICK_SWEEP} if options.quick else MODELS["sweep"]
    with ExitStack() as stack:
        sides = both_sides(stack)
        for side in sides.values():
            (side.folder / "sweep.toml").write_text(tomli_w.dumps(source))
        for work, arguments, target in (
            ("run", "run sweep.toml --force", 2),
            ("analyze", "analyze sweep.h5", 5),
            ("analyze --json", "analyze sweep.h5 --json", 5),
            ("plot", "plot sweep.h5", 5),
        ):
            cost = partial(Installation.command_seconds, arguments=arguments)
            yield speedup(f"`{work}`", cost, "s", sides, 1, target)
