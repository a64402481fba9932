"""How time and memory grow with the work, and what checkpoints, signals and writing cost."""

import math
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import switchsim
from benchmarks.harness import Options, Row, command_cost, seconds
from switchsim.results.arrays import ROWS
from switchsim.results.writer import Writer
from switchsim.runner.checkpoints import CHECKPOINT_SECONDS

TITLE = "Long runs"
FLAT, LINEAR = 1.1, 12.0  # bounds on memory and time, at ten times the work


def measure(options: Options) -> Iterator[Row]:
    """Its rows are chosen by the names of these parts."""
    for part in growth, merging, checkpoints, signals, writing:
        if options.wants(part.__name__):
            with tempfile.TemporaryDirectory() as folder:
                yield from part(Path(folder), is_short=not options.long)


def job(genes: int = 2, points: int = 0, **run: float) -> switchsim.Config:
    sweep = {"circuit.gamma": {"from": 0.5, "to": 2, "count": points}} if points else {}
    return switchsim.load_config(
        {"circuit": {"N": genes}, "run": run | {"seed": 1}, "sweep": sweep}
    )


def arguments(config: switchsim.Config, folder: Path) -> list[Any]:
    (folder / "job.toml").write_text(config.to_toml())
    return ["run", folder / "job.toml", "-o", folder / "out.h5", "--force"]


def tenfold(work: str, small: tuple[float, float], large: tuple[float, float]) -> Iterator[Row]:
    for k, (what, unit, bound) in enumerate((("time", "s", LINEAR), ("peak memory", "MB", FLAT))):
        detail = f"{large[k]:.3g} against {small[k]:.3g} {unit}"
        yield Row(f"{what} at ten times the {work}", large[k] / small[k], "x", None, bound, detail)


def growth(folder: Path, is_short: bool) -> Iterator[Row]:
    """Time leaves out Python's start-up, and memory the per-trajectory results."""

    def cost(**run: float) -> tuple[float, float]:
        _, peak = command_cost([*arguments(job(**run), folder), "--workers=1", "--quiet"])
        with switchsim.open_result(folder / "out.h5") as result:
            point = result.point()
            return result.seconds, peak - sum(point[name].nbytes for name in ROWS) / 1e6

    scale = 1 if is_short else 4
    yield from tenfold("events", *(cost(trajectories=32, events=scale * n) for n in (1e6, 1e7)))
    yield from tenfold(
        "trajectories", *(cost(trajectories=scale * n, events=1000) for n in (2.5e4, 2.5e5))
    )


def merging(folder: Path, is_short: bool) -> Iterator[Row]:
    def cost(count: int) -> tuple[float, float]:
        config, output = job(trajectories=4 * count, time=1000), folder / f"{count}.h5"
        parts = [folder / f"{index}-of-{count}.h5" for index in range(count)]
        for index, part in enumerate(parts):
            switchsim.run(config, part, shard=(index, count), workers=1).close()
        _, peak = command_cost(["merge", "--quiet", *parts, "-o", output])
        merge = switchsim.merge
        return seconds(lambda: merge(parts, output, force=True).close()), peak

    count = 20 if is_short else 100
    yield from tenfold(f"shards merged ({10 * count:,})", cost(count), cost(10 * count))


def time_in(methods: tuple[str, ...], config: switchsim.Config, folder: Path) -> tuple[float, ...]:
    """Seconds spent in these methods of the writer, the calls to them, and the run's seconds."""
    spans: list[float] = []

    def timed(method: Any) -> Any:
        return lambda *given: spans.append(seconds(lambda: method(*given)))

    run = switchsim.run
    with mock.patch.multiple(Writer, **{name: timed(getattr(Writer, name)) for name in methods}):
        whole = seconds(lambda: run(config, folder / "out.h5", workers=1, force=True).close())
    return sum(spans), len(spans), whole


def lasting(duration: float, **run: float) -> switchsim.Config:
    """A job with as many events as keep one worker busy for about that long."""
    took = switchsim.estimate(job(**run, events=10_000), workers=1)["core_seconds"]
    return job(**run, events=round(10_000 * duration / took))


def checkpoints(folder: Path, is_short: bool) -> Iterator[Row]:
    """The time includes waiting for the workers to come to rest."""
    spent, calls, _ = time_in(
        ("checkpoint",), lasting(3, trajectories=1000, checkpoint=0.5), folder
    )
    work = "a checkpoint of 1,000 trajectories, against the default interval"
    detail = f"{spent / calls:.2g} s in {CHECKPOINT_SECONDS:g} s"
    yield Row(work, 100 * spent / calls / CHECKPOINT_SECONDS, "%", at_most=2, detail=detail)
    if not is_short:
        spent, calls, whole = time_in(("checkpoint",), lasting(70, trajectories=1e6), folder)
        work = "checkpoints in a run of a million trajectories"
        detail = f"{calls} in {whole:.3g} s, taking {spent:.2g} s"
        yield Row(work, 100 * spent / whole if calls else math.nan, "%", at_most=2, detail=detail)


def signals(folder: Path, is_short: bool) -> Iterator[Row]:
    cases = {
        "one endless trajectory": (job(time=1e15), 0.5),
        "256 genes": (job(256, trajectories=64, time=1e15), 0.5),
        "a sweep": (job(points=300, trajectories=16, events=1e5), 2),
        "short trajectories": (job(trajectories=1e7, events=1000), 2 if is_short else 6),
    }
    for name, (config, delay) in cases.items():
        command = [sys.executable, "-m", "switchsim", *arguments(config, folder), "--workers=2"]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
            assert process.stderr
            for line in process.stderr:
                if line.startswith(b"seed"):  # the simulation has begun
                    break
            time.sleep(delay)
            process.terminate()
            took = seconds(process.wait)
        if process.returncode != 128 + signal.SIGTERM:
            raise RuntimeError(f"{name}: the run exited with {process.returncode}")
        with switchsim.open_result(folder / "out.h5") as result:
            detail = f"{sum(len(point['trajectory']) for point in result):,} trajectories saved"
        yield Row(f"exit after SIGTERM, in {name}", took, "s", at_most=2, detail=detail)


def writing(folder: Path, is_short: bool) -> Iterator[Row]:
    count = 200_000 if is_short else 10**6
    spent, _, whole = time_in(("add", "finish"), job(trajectories=count, events=1000), folder)
    work, detail = (
        f"writing {count:,} trajectories of 1,000 events",
        f"{spent:.2g} of {whole:.3g} s",
    )
    yield Row(work, 100 * spent / whole, "%", at_most=33, detail=detail)
    count = 100 if is_short else 1000
    *_, whole = time_in(("finish",), job(points=count, trajectories=4, time=100), folder)
    yield Row(f"each of {count:,} tiny sweep points", 1000 * whole / count, "ms")
