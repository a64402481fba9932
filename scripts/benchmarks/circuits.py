"""The circuit kernels against five other simulators, on the critical circuit."""

import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import switchsim
from benchmarks.harness import Row, against_peers, command_cost, event_rate, interleave, seconds
from benchmarks.peers import PEERS, Simulate
from switchsim.kernels._circuit import draw_only
from switchsim.kernels.instructions import instruction_set
from switchsim.model.circuit import Circuit, circuit_section
from switchsim.model.point import build_point
from switchsim.runner.cores import usable_cores

PEER_SAMPLES = 101  # a tenth of what we record, and they keep no histograms
SAMPLE_STEP = 10
AGREEMENT = 5  # standard errors
LARGEST_FOR_ALL = 8  # above this, some peers take minutes to set up, and are the slowest anyway
FOR_LARGE = ("rebop sparse", "BNGsim", "BNGsim uncompiled", "libRoadRunner")


def critical(genes: int, **run: Any) -> dict[str, Any]:
    return {"circuit": {"N": genes, "R": 150 if genes == 3 else 100}, "run": {"seed": 1, **run}}


def unequal(genes: int, **run: Any) -> dict[str, Any]:
    """Every rate is the critical circuit's times its own factor, between 1/2 and 2."""
    random = np.random.default_rng(1)
    rates = {
        **{x: 0.01 * 2 ** random.uniform(-1, 1, genes) for x in ("basal", "production")},
        "degradation": 0.01 * 2 ** random.uniform(-1, 1, genes),
        **{x: 2 ** random.uniform(-1, 1, (genes, genes)) for x in ("binding", "unbinding")},
    }
    return {**critical(genes, **run), "rates": rates}


def features(paths: np.ndarray) -> np.ndarray:
    """For each trajectory: the mean total, and the mean square, which feels the competition."""
    return np.column_stack([paths.sum(2).mean(1), np.square(paths).sum(2).mean(1)])


def compare(work: str, source: dict[str, Any], target: float, rounds: int, budget: float) -> Row:
    """Peers do not count events, so each is credited with our mean count for the same time."""
    circuit = build_point(switchsim.load_config(source)).models_as(Circuit)[0]
    section, time, seeds = circuit_section(circuit), source["run"]["time"], count(1)
    seen: dict[str, list[np.ndarray]] = {}
    ours: dict[str, Any] = {}

    def inspect(point: Any) -> None:
        ours.update(events=point["events"].mean(), paths=point["path"][:, ::SAMPLE_STEP])

    def peer_rate(name: str, simulate: Simulate) -> float:
        paths, took = [], 0.0
        while took < budget:
            took += seconds(lambda: paths.append(simulate(time, PEER_SAMPLES, next(seeds))))
        seen.setdefault(name, []).extend(path[:, : circuit.size] for path in paths)
        return float(len(paths) * ours["events"] / took / 1e6)

    # Untimed, to warm up and to get the answer that the peers must agree with.
    reference = source | {"run": source["run"] | {"trajectories": 64}, "record": {"keep": 64}}
    event_rate(reference, usable_cores(), inspect)
    names = PEERS if circuit.size <= LARGEST_FOR_ALL else FOR_LARGE
    peers = {name: partial(peer_rate, name, PEERS[name](section)) for name in names}
    # All get a round. The two that lead, and so decide the ratio, then take turns with us.
    trial = interleave(peers, 1)
    leaders = {name: peers[name] for name in sorted(peers, key=lambda x: -trial[x].median)[:2]}
    rates = trial | interleave({"switchsim": partial(event_rate, source), **leaders}, rounds)

    expected = features(ours["paths"])
    for name, paths in seen.items():
        found = features(np.array(paths))
        error = expected.std(axis=0, ddof=1) * np.sqrt(1 / len(found) + 1 / len(expected))
        if np.any(np.abs(found.mean(axis=0) - expected.mean(axis=0)) > AGREEMENT * error):
            raise RuntimeError(f"{work}: {name} gives {found.mean(0)}, not {expected.mean(0)}")
    return against_peers(work, rates, target)


def ratio(work: str, rounds: int, first: Any, second: Any, **bounds: float) -> Row:
    one, other = interleave({"first": first, "second": second}, rounds).values()
    detail = f"{one} against {other} million events/s"
    return Row(work, one.median / other.median, detail=detail, **bounds)  # type: ignore[arg-type]


def portable_rate(source: dict[str, Any]) -> float:
    with mock.patch.dict(os.environ, SWITCHSIM_PORTABLE="1"):
        return event_rate(source)


def floor_rate(events: int) -> float:
    return events / seconds(lambda: draw_only(events)) / 1e6


def two_cores(source: dict[str, Any], rounds: int) -> Iterator[Row]:
    """Two processes that share nothing show what the machine itself allows."""
    with ProcessPoolExecutor(2) as pool:
        contenders = {
            "two cores against one": partial(event_rate, source, 2),
            "the machine's limit: two separate processes against one": lambda: sum(
                pool.map(event_rate, [source, source])
            ),
        }
        rates = interleave({"one": partial(event_rate, source), **contenders}, rounds)
    for work, target in zip(contenders, (1.9, None), strict=True):
        detail = f"{rates[work]} against {rates['one']} million events/s"
        yield Row(work, rates[work].median / rates["one"].median, at_least=target, detail=detail)


def figure_3_memory(events: float) -> Row:
    """A Figure 3 panel with fewer events. scripts/reproduce_paper.py measures the full one."""
    source = critical(2, trajectories=10_000, events=events)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "panel.toml").write_text(switchsim.load_config(source).to_toml())
        _, peak = command_cost(["run", "panel.toml", "--quiet"], Path(folder))
    work = f"peak memory, 10,000 trajectories of {events:,.0f} events"
    return Row(work, peak, "MB", at_most=300)


def measure(quick: bool) -> Iterator[Row]:
    rounds, scale, budget = (1, 2, 0.2) if quick else (5, 1, 0.5)
    for work, source, target in (
        ("ensemble, N = 2", critical(2, time=5e5, trajectories=128 // scale**2), 10),
        ("ensemble, N = 3", critical(3, time=1e5, trajectories=256 // scale**2), 10),
        ("ensemble, N = 8", critical(8, time=1.5e4, trajectories=192 // scale), 20),
        ("ensemble, N = 32", critical(32, time=2e3, trajectories=384 // scale), 100),
        ("N = 32, every rate different", unequal(32, time=2e3, trajectories=192 // scale), 40),
        ("one long trajectory, N = 2", critical(2, time=2e6 / scale), 1.3),
    ):
        yield compare(work, source, target, rounds, budget)

    def rate(genes: int, trajectories: int, events: float, **tables: Any) -> Any:
        source = critical(genes, trajectories=trajectories // scale, events=events)
        return partial(event_rate, source | tables)

    few_long = rate(2, 64, 2e6)
    work = "cost of an event, N = 256 against N = 16"
    yield ratio(work, rounds, rate(16, 16, 2e6), rate(256, 16, 2e6), at_most=2)
    work = "1,000,000 trajectories of 1,000 events, against 64 long ones"
    short = rate(2, 1_000_000 // scale**3, 1000)
    yield ratio(work, min(rounds, 3), short, few_long, at_least=0.5)
    work = "the same limited by time, with a sample of the time course for every event"
    short = partial(event_rate, critical(2, trajectories=200_000 // scale**3, time=185))
    yield ratio(work, min(rounds, 3), short, few_long)
    work = "cost of an event with fate detection, against without"
    yield ratio(work, rounds, few_long, rate(2, 64, 2e6, fates={}), at_most=1.15)
    if usable_cores() > 1:
        yield from two_cores(critical(2, trajectories=128 // scale, events=2e6), rounds)
    work = f"portable build against {instruction_set()}, N = 2"
    yield ratio(work, rounds, partial(portable_rate, *few_long.args), few_long)
    work = "the floor: random numbers alone, against the N = 2 ensemble"
    yield ratio(work, rounds, partial(floor_rate, 10**8), few_long)
    yield figure_3_memory(1e4 if quick else 1e5)
