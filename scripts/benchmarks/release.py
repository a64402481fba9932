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

from benchmarks import configs
from benchmarks.harness import Options, Row, Table, interleave, seconds, shortened

RELEASE = "a725712"
TITLE = f"Against {RELEASE}"
ROOT = Path(__file__).resolve().parents[2]
WORKER = Path(__file__).with_name("release_worker.py")
MODELS = configs.read(Path(__file__).with_name("release_models.toml"))

# A run of this share of the work is subtracted, which leaves the kernel's own time.
_SHORT_SHARE = 1 / 8
_MANY = 1000  # trajectories, of which that run has fewer; otherwise its trajectories are shorter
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


def both_sides(stack: ExitStack) -> Sides:
    return {"now": Installation(ROOT, stack), "then": Installation(install_release(), stack)}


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
    return Row(work, then.over(now), at_least=at_least, detail=detail)


def call_row(work: str, task: str, model: str, key: str, sides: Sides, rounds: int) -> Row:
    new_values = (1 + step / 1000 for step in itertools.count())

    def milliseconds(side: Installation) -> float:
        values = list(itertools.islice(new_values, _CALLS_A_ROUND))
        return 1e3 * side.ask(task, MODELS[model], key, values)

    for side in sides.values():
        milliseconds(side)  # imports what it needs
    return speedup(work, milliseconds, "ms", sides, rounds, at_least=5)


def kernel_row(work: str, document: Table, target: float, sides: Sides, rounds: int) -> Row:
    trajectories = document["run"].get("trajectories", 1)
    if trajectories >= _MANY:
        short = configs.with_run(document, trajectories=round(trajectories * _SHORT_SHARE))
    else:
        short = shortened(document, _SHORT_SHARE)
    now, then = (side.ask("simulate", short) for side in sides.values())
    if now["stream"] == then["stream"] and now["ends"] != then["ends"]:
        raise SystemExit(f"{work}: the trajectories differ from {RELEASE}'s, with the same stream")
    if then["kernel"] == "lanes" and now["stream"] != then["stream"]:
        raise SystemExit(f"{work}: the circuit lanes must keep the trajectories of {RELEASE}")

    def nanoseconds(side: Installation) -> float:
        whole = side.ask("simulate", document)
        part = side.ask("simulate", short)
        return 1e9 * (whole["seconds"] - part["seconds"]) / (whole["events"] - part["events"])

    name = f"{work} (`{now['kernel']}`)"
    return speedup(name, nanoseconds, "ns an event", sides, rounds, at_least=target)


def kernel_work() -> Iterator[tuple[str, Table, float]]:
    """Each name, config and target."""
    critical = configs.critical
    ensemble = {"trajectories": 64, "events": 1.5e5}
    yield "2 genes with two promoter copies", configs.two_copies(**ensemble), 1.5
    yield "6 genes with three regulators each", configs.three_regulators(**ensemble), 2

    def network(table: Table, events: float) -> Table:
        return configs.with_run({"network": table}, trajectories=16, events=events)

    no_slower = MODELS["kernels"] | {
        "one trajectory of 2 genes": critical(2, events=1e7),
        "2 genes with fates": critical(2, trajectories=64, events=5e5) | {"fates": {}},
        "trajectories of 1,000 events": critical(2, trajectories=30_000, events=1000),
        "3 genes": critical(3, trajectories=64, events=4e5),
        "9 genes that bind only their own promoters": configs.with_run(
            {"circuit": {"N": 9, "gamma": 0}}, trajectories=16, events=3e5
        ),
        "32 genes": critical(32, **ensemble),
        "32 genes, every rate different": configs.unequal(32, trajectories=16, events=3e5),
        "256 genes": critical(256, trajectories=16, events=5e5),
        "the two-gene circuit as a network": network(configs.circuit_network(2), 5e5),
        configs.GENOME: network(configs.genome(128), 2e5) | {"record": {"keep": 0}},
        "the 22-gene circuit as a network": network(configs.circuit_network(22), 5e4),
    }
    for work, document in no_slower.items():
        yield work, document, 1


def measure(options: Options) -> Iterator[Row]:
    with ExitStack() as stack:
        sides = both_sides(stack)
        for work, task, model, key in (
            ("a tiny run of a circuit, with a new value", "refit", "tiny", "circuit.gamma"),
            ("the same of a telegraph gene", "refit", "telegraph", "network.parameters.off"),
            ("`exact` on a telegraph gene", "solve", "telegraph", "network.parameters.off"),
        ):
            if options.wants(work):
                yield call_row(work, task, model, key, sides, options.few_rounds)
        for work, document, target in kernel_work():
            if options.wants(work):
                yield kernel_row(work, options.sized(document), target, sides, options.rounds)
