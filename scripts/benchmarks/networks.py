"""The network kernel against rebop and BNGsim."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import switchsim
from benchmarks.harness import Row, against_peers, event_rate, interleave, seconds
from benchmarks.peers import PEERS, Simulate
from switchsim.config.network import NetworkSection
from switchsim.model.circuit import Circuit, circuit_section
from switchsim.model.point import build_point

RIVALS = ("rebop sparse", "rebop dense", "BNGsim", "BNGsim uncompiled")
TARGET = 1.5
PEER_SAMPLES = 101  # fewer than the 1,001 that we record


def circuit(genes: int) -> NetworkSection:
    point = build_point(switchsim.load_config({"circuit": {"N": genes}}))
    return circuit_section(point.models_as(Circuit)[0])


def toggle() -> NetworkSection:
    reactions = []
    for own, other in ("U", "V"), ("V", "U"):
        reactions += [
            {"equation": f"0 -> {own}", "propensity": f"50 / (1 + ({other} / 20)^2.5)"},
            {"equation": f"{own} -> 0", "rate": 1},
        ]
    return NetworkSection.model_validate({"species": {"U": 0, "V": 0}, "reactions": reactions})


def genome(genes: int) -> NetworkSection:
    """Eight reactions a gene: its protein forms dimers, and those of a random gene repress it."""
    random = np.random.default_rng(1)
    species: dict[str, int] = {}
    reactions = []
    for n, m in enumerate(random.integers(genes, size=genes)):
        species |= {f"G{n}": 1, f"R{n}": 0, f"M{n}": 0, f"P{n}": 0, f"D{n}": 0}
        for equation, rate in (
            (f"G{n} -> G{n} + M{n}", 4),
            (f"M{n} -> 0", 1),
            (f"M{n} -> M{n} + P{n}", 5),
            (f"P{n} -> 0", 0.5),
            (f"2 P{n} -> D{n}", 0.02),
            (f"D{n} -> 2 P{n}", 1),
            (f"G{n} + D{m} -> R{n}", 0.2),
            (f"R{n} -> G{n} + D{m}", 1),
        ):
            reactions.append({"equation": equation, "rate": rate * 2 ** random.uniform(-1, 1)})
    return NetworkSection.model_validate({"species": species, "reactions": reactions})


def compare(work: str, section: NetworkSection, time: float, runs: int, rounds: int) -> Row:
    """Peers do not count their events, so they are credited with our mean for the same time."""
    fresh, ours = count(), {}

    def inspect(point: Any) -> None:
        ours["events"] = point["events"].mean()
        ours["totals"] = point.timecourse()[0].sum(axis=1)[::10].mean()
        ours["spread"] = point["path"][:, ::10].sum(axis=2).mean(axis=1).std(ddof=1)

    def run() -> float:
        # An unused parameter makes it a new model each time, so nothing is left from the last.
        network = section.model_dump(exclude_defaults=True)
        network["parameters"] = section.parameters | {"unused": next(fresh)}
        settings = {"time": time, "trajectories": runs, "seed": 1}
        return event_rate({"network": network, "run": settings}, inspect=inspect)

    def run_peer(name: str, simulate: Simulate, share: int) -> float:
        paths: list[Any] = []
        took = seconds(
            lambda: paths.extend(simulate(time, PEER_SAMPLES, next(fresh)) for _ in range(share))
        )
        total = np.mean(paths, axis=(0, 1)).sum()
        if abs(total - ours["totals"]) > 6 * ours["spread"] * (1 / share + 1 / runs) ** 0.5:
            raise RuntimeError(f"{work}: {name} has {total} molecules, not {ours['totals']}")
        return float(share * ours["events"] / took / 1e6)

    event_rate({"network": {"species": {"A": 1}}, "run": {"time": 1}})  # loads the kernel
    peers = {name: PEERS[name](section) for name in RIVALS}
    # Only the two that lead in a trial go on, since the others can be a hundred times slower.
    leaders = sorted(peers, key=lambda name: seconds(partial(peers[name], time / 50, 2, 1)))[:2]
    contenders = {
        name: partial(run_peer, name, peers[name], max(runs // 16, 1)) for name in leaders
    }
    return against_peers(work, interleave({"switchsim": run, **contenders}, rounds), TARGET)


def measure(quick: bool) -> Iterator[Row]:
    # Building a large model and writing its file take over a second, which fewer runs would show.
    runs, rounds = 128, 1 if quick else 5
    yield compare("network: the two-gene circuit", circuit(2), 1e5, runs, rounds)
    yield compare("network: Hill toggle switch", toggle(), 5e3, runs, rounds)
    yield compare("network: 128 genes, 1,024 reactions", genome(128), 60, runs, rounds)
    yield compare("network: the 22-gene circuit, 1,034 reactions", circuit(22), 1500, runs, rounds)
