"""What a rare switch costs, with its pilot, and with every direction measured to the goal."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

import switchsim
from benchmarks.harness import Options, Row, command_cost

TITLE = "Cost of a rare switch"
MAX_SECONDS = 300  # on two cores


def circuit(genes: int, gamma: float, polymerases: int, binding: float = 1) -> dict[str, Any]:
    return {
        "circuit": {"N": genes, "kappa": 1, "gamma": gamma, "R": polymerases},
        "rates": {"binding": binding},
        "fates": {"high": 0.8 * polymerases, "low": 0.2 * polymerases},
    }


def dimer_switch() -> dict[str, Any]:
    """Two genes with mRNA, each repressed by the other's dimers. Time is in hours."""
    species: dict[str, int] = {}
    reactions = []
    for own, other in ("G", "P"), ("P", "G"):
        species |= {own: 0, f"{own}2": 0, f"m{own}": 0, f"g{own}": 1, f"g{own}r": 0}
        for equation, rate in (
            (f"g{own} -> g{own} + m{own}", 5),
            (f"m{own} -> 0", "ln(2) / 2"),
            (f"m{own} -> m{own} + {own}", 10),
            (f"{own} -> 0", "ln(2) / 20"),
            (f"2 {own} -> {own}2", 1e-4),
            (f"{own}2 -> 2 {own}", 1),
            (f"g{own} + {other}2 -> g{own}r", 0.01),
            (f"g{own}r -> g{own} + {other}2", 0.2),
        ):
            reactions.append({"equation": equation, "rate": rate})
    fates = {"species": ["G", "P"], "high": 3000, "low": 500}
    return {"network": {"species": species, "reactions": reactions}, "fates": fates}


def cost(source: dict[str, Any], error: float) -> tuple[int, float, str]:
    """Events, seconds, and the first fate's rate to the second. It must meet its goal."""
    began = time.perf_counter()
    result = switchsim.rare(source, error=error, seed=1, workers=2)
    took = time.perf_counter() - began
    point = result.rare_point()
    if not (result.complete and point.trusted):
        raise RuntimeError(f"the goal was not met: {point.warnings}")
    rate = f"{point['switch_rates'][0, 1]:.3g} ± {point['switch_rates_error'][0, 1]:.1g}"
    return point.events, took, rate


def memory_growth(source: dict[str, Any], events: float) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "rare.toml").write_text(tomli_w.dumps(source))
        command = ["rare", "rare.toml", "--seed", 1, "--workers", 1, "--error", 1e-4, "--force"]
        peaks = [
            command_cost([*command, "--max-events", budget], Path(folder))[1]
            for budget in (events, 10 * events)
        ]
    detail = f"{peaks[1]:.3g} against {peaks[0]:.3g} MB"
    work = "peak memory of `rare` at ten times the events"
    return Row(work, peaks[1] / peaks[0], at_most=1.1, detail=detail)


def measure(options: Options) -> Iterator[Row]:
    for binding, exact, most in (1, 8.33474e-10, 4e8), (10, 2.49847e-15, 1e10):
        events, _, rate = cost(circuit(2, 4, 150, binding), 0.1)
        work = f"two genes, gamma = 4, R = 150, binding = {binding}: 10% error"
        yield Row(work, events, "events", at_most=most, detail=f"{rate}; exactly {exact:.3g}")
    if options.quick:
        return
    larger = {"three genes, gamma = 4, R = 150": circuit(3, 4, 150), "dimer switch": dimer_switch()}
    for name, source in larger.items():
        events, took, rate = cost(source, 0.2)
        detail = f"{rate}, from {events:.2g} events"
        yield Row(f"{name}: 20% error", took, "s", at_most=MAX_SECONDS, detail=detail)
    yield memory_growth(circuit(2, 4, 150), 4e7)
