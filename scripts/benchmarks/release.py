"""This checkout against an earlier release, which is built from git and installed beside it."""

import compileall
import itertools
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import tomli
import tomli_w

from benchmarks.harness import Row, interleave, seconds

RELEASE = "a725712"
ROOT = Path(__file__).resolve().parents[2]
WORKER = Path(__file__).with_name("release_worker.py")
MODELS = tomli.loads(Path(__file__).with_name("release_models.toml").read_text("utf-8"))

# A run of this share of the trajectories is subtracted, which leaves the kernel's own time.
_SHORT_SHARE = 8
_CALLS_A_ROUND = 20


def install_release() -> Path:
    """A folder that holds the release alone, so that both sides use the same libraries."""
    folder = ROOT / "build" / f"release-{RELEASE}"
    if not (folder / "switchsim").is_dir():
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        source = f"git+{ROOT.as_uri()}@{RELEASE}"
        subprocess.run([*install, "--target", str(folder), source], check=True)
    return folder


class Installation:
    """One of the two sides, with a scratch folder and a process that times calls."""

    def __init__(self, package_folder: Path, stack: ExitStack) -> None:
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        # As installing does, since Python may have been told to keep no bytecode.
        compileall.compile_dir(package_folder / "switchsim", quiet=1)
        self._environment = os.environ | {"PYTHONPATH": str(package_folder)}
        worker = subprocess.Popen(
            [sys.executable, WORKER],
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._worker = stack.enter_context(worker)

    def ask(self, *request: object) -> Any:
        print(json.dumps(request), file=self._worker.stdin, flush=True)
        return json.loads(self._worker.stdout.readline())

    def command_seconds(self, arguments: str) -> float:
        command = [sys.executable, "-m", "switchsim", *arguments.split()]
        options = {"cwd": self.folder, "env": self._environment, "capture_output": True}
        return seconds(lambda: subprocess.run(command, check=True, **options))


Sides = dict[str, Installation]


def speedup(
    work: str,
    cost: Callable[[Installation], float],
    unit: str,
    sides: Sides,
    rounds: int,
    at_least: float | None,
) -> Row:
    """The release's cost over this checkout's."""
    costs = interleave({name: partial(cost, side) for name, side in sides.items()}, rounds)
    now, then = costs["now"], costs["then"]
    detail = f"{now} against {then} {unit}"
    return Row(work, then.median / now.median, at_least=at_least, detail=detail)


def call_row(work: str, task: str, model: str, key: str, sides: Sides, rounds: int) -> Row:
    new_values = (1 + step / 1000 for step in itertools.count())

    def milliseconds(side: Installation) -> float:
        values = list(itertools.islice(new_values, _CALLS_A_ROUND))
        return 1e3 * side.ask(task, MODELS[model], key, values)

    for side in sides.values():
        milliseconds(side)  # imports what it needs
    return speedup(work, milliseconds, "ms", sides, rounds, at_least=5)


def sweep_rows(sides: Sides, rounds: int) -> Iterator[Row]:
    for side in sides.values():
        (side.folder / "sweep.toml").write_text(tomli_w.dumps(MODELS["sweep"]))
    for work, arguments, target in (
        ("run", "run sweep.toml --force", 2),
        ("analyze", "analyze sweep.h5", 5),
        ("analyze --json", "analyze sweep.h5 --json", 5),
        ("plot", "plot sweep.h5", 5),
    ):
        cost = partial(Installation.command_seconds, arguments=arguments)
        yield speedup(f"`{work}` on a 30 x 30 sweep", cost, "s", sides, rounds, target)


def kernel_row(work: str, document: dict[str, Any], sides: Sides, rounds: int) -> Row:
    run = document["run"]
    short = document | {"run": run | {"trajectories": run["trajectories"] // _SHORT_SHARE}}
    now, then = (side.ask("simulate", short) for side in sides.values())
    if now["stream"] == then["stream"] and now["ends"] != then["ends"]:
        raise SystemExit(f"{work}: the trajectories differ from {RELEASE}'s, with the same stream")
    if then["kernel"] == "lanes" and now["stream"] != then["stream"]:
        raise SystemExit(f"{work}: the circuit lanes must keep the trajectories of {RELEASE}")

    def nanoseconds(side: Installation) -> float:
        whole = side.ask("simulate", document)
        part = side.ask("simulate", short)
        return 1e9 * (whole["seconds"] - part["seconds"]) / (whole["events"] - part["events"])

    name = f"kernel `{now['kernel']}`, {work}"
    return speedup(name, nanoseconds, "ns an event", sides, rounds, at_least=1)


def measure(quick: bool) -> Iterator[Row]:
    rounds = 1 if quick else 9
    with ExitStack() as stack:
        sides = {"now": Installation(ROOT, stack), "then": Installation(install_release(), stack)}
        for work, task, model, key in (
            ("a tiny run of a circuit, with a new value", "refit", "tiny", "circuit.gamma"),
            ("the same of a telegraph gene", "refit", "telegraph", "network.parameters.off"),
            ("`exact` on a telegraph gene", "solve", "telegraph", "network.parameters.off"),
        ):
            yield call_row(work, task, model, key, sides, rounds)
        for work, document in MODELS["kernels"].items():
            yield kernel_row(work, document, sides, rounds)
        yield from sweep_rows(sides, rounds=1)  # the release takes two minutes for one
