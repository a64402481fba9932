"""The models that several parts of the benchmark run."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli

import switchsim
from benchmarks.harness import Table
from switchsim.model.point import build_point

_MODELS = Path(__file__).with_name("models")
_EXAMPLES = Path(__file__).parents[2] / "configs"

VILAR = "Vilar oscillator, 16 reactions"
MYELOID = "myeloid network, 11 genes with Hill laws"
GENOME = "128 genes, 1,024 reactions"


def read(path: Path) -> Table:
    return tomli.loads(path.read_text("utf-8"))


def with_run(source: Table, **run: Any) -> Table:
    return source | {"run": source.get("run", {"seed": 1}) | run}


def critical(genes: int, **run: Any) -> Table:
    return {"circuit": {"N": genes, "R": 150 if genes == 3 else 100}, "run": {"seed": 1, **run}}


def unequal(genes: int, **run: Any) -> Table:
    """Every rate is the critical circuit's times its own factor, between 1/2 and 2."""
    random = np.random.default_rng(1)

    def factors(*shape: int) -> np.ndarray:
        return 2 ** random.uniform(-1, 1, shape)

    rates = {
        "basal": 0.01 * factors(genes),
        "production": 0.01 * factors(genes),
        "degradation": 0.01 * factors(genes),
        "binding": factors(genes, genes),
        "unbinding": factors(genes, genes),
    }
    return {**critical(genes, **run), "rates": {key: one.tolist() for key, one in rates.items()}}


def two_copies(**run: Any) -> Table:
    return with_run({"circuit": {"N": 2, "promoters": 2}}, **run)


def three_regulators(**run: Any) -> Table:
    """Six genes in a ring. Each promoter binds its own protein and those of its two neighbours."""
    own = np.eye(6)
    binding = own + np.roll(own, 1, axis=1) + np.roll(own, -1, axis=1)
    return with_run({"circuit": {"N": 6}, "rates": {"binding": binding.tolist()}}, **run)


def circuit_network(genes: int) -> Table:
    """The default circuit, written out as reactions."""
    network = build_point(switchsim.load_config({"circuit": {"N": genes}})).networks[0]
    return network.section.model_dump(mode="json", exclude_defaults=True)


def toggle() -> Table:
    reactions = []
    for own, other in ("U", "V"), ("V", "U"):
        reactions += [
            {"equation": f"0 -> {own}", "propensity": f"50 / (1 + ({other} / 20)^2.5)"},
            {"equation": f"{own} -> 0", "rate": 1},
        ]
    return {"species": {"U": 0, "V": 0}, "reactions": reactions}


def genome(genes: int) -> Table:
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
    return {"species": species, "reactions": reactions}


def networks() -> dict[str, Table]:
    """Each with the run at which it is measured."""
    vilar = read(_MODELS / "vilar.toml")

    def ensemble(network: Table, time: float) -> Table:
        return with_run({"network": network}, time=time, trajectories=128)

    return {
        VILAR: vilar,
        "one trajectory of the Vilar oscillator": with_run(vilar, trajectories=1, time=2000),
        "dimer switch, 16 reactions": read(_MODELS / "dimer-switch.toml"),
        "Gata1 and PU.1, with mRNA and Hill laws": read(_MODELS / "gata1-pu1.toml"),
        MYELOID: read(_MODELS / "myeloid.toml"),
        "myeloid network from `[genes]`": read(_EXAMPLES / "myeloid.toml"),
        "Hill toggle switch": ensemble(toggle(), 5e3),
        "the two-gene circuit as a network": ensemble(circuit_network(2), 1e5),
        GENOME: ensemble(genome(128), 60),
        "the 22-gene circuit as a network, 1,034 reactions": ensemble(circuit_network(22), 1500),
    }
