"""What `--dry-run` predicts, against what the run then takes."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import switchsim
from benchmarks.harness import Options, Row, Sample, command_cost
from switchsim.runner.cores import usable_cores

TITLE = "Estimate over the real figure"
CONFIGS = Path(__file__).parents[2] / "configs"
MARGIN = 2.0  # docs/clusters.md says to ask for twice the estimate

# The command, made to print unrounded figures. It counts its process's size, so needs its own.
_DRY_RUN = """
import json
from switchsim.report import dry_run
from switchsim.cli import main
dry_run.show_estimate = lambda cost, *_: print(json.dumps(cost))
main()
"""


def jobs(scale: float) -> dict[str, switchsim.Config]:
    """At a scale of 1, each takes about ten seconds of one core."""
    load = switchsim.load_config

    def run(trajectories: int, **limit: float) -> dict[str, Any]:
        return {"seed": 1, "trajectories": max(round(scale * trajectories), 2), **limit}

    network = load(CONFIGS / "toggle.toml").model_dump(include={"network"}, exclude_none=True)
    gammas = {"from": 0.5, "to": 2, "count": max(round(scale * 300), 2)}
    sweep_run = {"seed": 1, "trajectories": 16, "time": 1e4}
    kept = run(2000, time=1e4)
    record = {"samples": 5001, "keep": kept["trajectories"]}
    return {
        "a circuit": load({"circuit": {"N": 3}, "run": run(1000, events=1e6)}),
        "a network": load(network | {"run": run(600, events=1e6)}),
        "a sweep": load(
            {"circuit": {"N": 2}, "run": sweep_run, "sweep": {"circuit.gamma": gammas}}
        ),
        "a large recording": load({"circuit": {"N": 4}, "run": kept, "record": record}),
    }


def figures(config: switchsim.Config, workers: int) -> dict[str, tuple[float, float]]:
    """The estimated and the real figure, for seconds and for megabytes."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "job.toml").write_text(config.to_toml())
        arguments = ["run", "job.toml", "--quiet", f"--workers={workers}"]
        dry_run = [sys.executable, "-c", _DRY_RUN, *arguments, "--dry-run"]
        cost = json.loads(subprocess.check_output(dry_run, cwd=folder))
        took, peak = command_cost(arguments, folder)
    return {"s": (cost["seconds"], took), "MB": (cost["memory_bytes"] / 1e6, peak)}


def measure(options: Options) -> Iterator[Row]:
    rounds = 3 if options.long else 1
    for name, config in jobs(0.02 if options.quick else 1.0).items():
        if not options.wants(name):
            continue
        table = [figures(config, usable_cores()) for _ in range(rounds)]
        for what, unit in ("time", "s"), ("peak memory", "MB"):
            estimated = Sample(tuple(row[unit][0] for row in table))
            real = Sample(tuple(row[unit][1] for row in table))
            yield Row(
                f"{what} of {name}",
                estimated.median / real.median,
                at_least=1 / MARGIN,
                at_most=MARGIN,
                detail=f"{estimated} against {real} {unit}",
            )
