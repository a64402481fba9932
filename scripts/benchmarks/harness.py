"""Timing contenders side by side, and the rows in which the results are reported."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import switchsim

Table = dict[str, Any]  # a config, or one of its tables

_QUICK_SHARE = 0.05
_QUICK_TRAJECTORIES = 16
_NEW_VALUES = count()


@dataclass(frozen=True)
class Options:
    """What the command line asks for."""

    quick: bool = False  # the smallest sizes, which only show that all of it runs
    long: bool = False
    all_peers: bool = False
    only: Sequence[str] = ()

    @property
    def rounds(self) -> int:
        if self.quick:
            return 1
        return 11 if self.long else 5

    @property
    def few_rounds(self) -> int:
        """For work that takes many seconds."""
        return self.rounds // 2 + 1

    def wants(self, work: str) -> bool:
        return not self.only or any(text.lower() in work.lower() for text in self.only)

    def sized(self, source: Table) -> Table:
        """The config as it is, or with a far smaller run."""
        if not self.quick:
            return source
        run = shortened(source, _QUICK_SHARE)["run"]
        run["trajectories"] = min(run.get("trajectories", 1), _QUICK_TRAJECTORIES)
        return source | {"run": run}


def shortened(source: Table, share: float) -> Table:
    """The config with trajectories of this share of the length."""
    run = dict(source["run"])
    for key in run.keys() & {"time", "burn_in"}:
        run[key] *= share
    if "events" in run:
        run["events"] = round(run["events"] * share)
    return source | {"run": run}


@dataclass(frozen=True)
class Sample:
    """Repeated measurements of one quantity."""

    values: tuple[float, ...]

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def spread(self) -> float:
        """Half the range, as a share of the median."""
        return (max(self.values) - min(self.values)) / 2 / self.median

    def over(self, other: "Sample") -> float:
        """The median of the rounds' ratios, from which a slow spell of the machine cancels."""
        pairs = zip(self.values, other.values, strict=True)
        return statistics.median(ours / theirs for ours, theirs in pairs)

    def __str__(self) -> str:
        spread = f" ±{self.spread:.0%}" if len(self.values) > 1 else ""
        return f"{figure(self.median)}{spread}"


def figure(value: float) -> str:
    """Three digits, and no exponent for a large number."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


@dataclass(frozen=True)
class Row:
    """A line of the table. With neither bound, it is there for information."""

    work: str
    value: float
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""
    # Million events a second by simulator: switchsim, the fastest other, and then the rest.
    rates: Mapping[str, Sample] = field(default_factory=dict)

    @property
    def missed(self) -> bool:
        return (self.at_least is not None and not self.value >= self.at_least) or (
            self.at_most is not None and not self.value <= self.at_most
        )


def interleave(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, Sample]:
    """Call each in turn, round after round, so that a slow spell hits all alike."""
    table = [[measure() for measure in contenders.values()] for _ in range(rounds)]
    return dict(zip(contenders, map(Sample, zip(*table, strict=True)), strict=True))


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def ratio(
    work: str,
    first: Callable[[], float],
    second: Callable[[], float],
    options: Options,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Iterator[Row]:
    """One event rate over another, if the row is wanted."""
    if options.wants(work):
        one, other = interleave({"first": first, "second": second}, options.rounds).values()
        detail = f"{one} against {other} million events/s"
        yield Row(work, one.over(other), at_least=at_least, at_most=at_most, detail=detail)


def event_rate(source: Table, workers: int = 1) -> float:
    """Million events a second through the public `run`, writing the file included."""
    events, took = timed_run(source, workers)
    return events / took / 1e6


def timed_run(source: Table, workers: int = 1) -> tuple[int, float]:
    """The events of a run into a file, and its seconds."""
    if "network" in source:
        # An unused parameter makes it a new model, whose laws must be read and piloted again.
        network = source["network"]
        parameters = network.get("parameters", {}) | {"unused": next(_NEW_VALUES)}
        source = source | {"network": network | {"parameters": parameters}}
    config = switchsim.load_config(source)
    with tempfile.TemporaryDirectory() as folder:
        run = switchsim.run
        began = time.perf_counter()
        with run(config, Path(folder) / "out.h5", workers=workers) as result:
            took = time.perf_counter() - began
            return int(result.lazy_point(0)["events"].sum()), took


def load_engine() -> None:
    """Import all that a run needs, which is not to be timed."""
    for model in {"circuit": {"N": 1}}, {"network": {"species": {"A": 1}}}:
        timed_run(model | {"run": {"time": 1}})


# A child's peak starts from its parent's size, so a small process in between does the measuring.
_METER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command_cost(arguments: Sequence[object], folder: Path | None = None) -> tuple[float, float]:
    """Wall seconds and peak megabytes of `switchsim ARGUMENTS`."""
    command = [sys.executable, "-c", _METER, sys.executable, "-m", "switchsim"]
    done = subprocess.run(
        [*command, *map(str, arguments)], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    )
    took, peak = map(float, done.stdout.split())
    return took, peak * (1 if sys.platform == "darwin" else 1024) / 1e6
