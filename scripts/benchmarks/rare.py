"""What a rare switch costs, with its pilot, and with every direction measured to the goal."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

import switchsim
from benchmarks.harness import Options, Row, command_cost

TITLE = "Cost of a rare switch"
MAX_SECONDS = 300  # on two cores
TOLERANCE = 4.5  # standard errors
# The rate of binding, the exact rate of switching, and the most million events for 10%.
TWO_GENES = (1, 8.33474e-10, 400), (10, 2.49847e-15, 10_000)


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


class Cost(NamedTuple):
    million_events: float
    seconds: float
    rate: float  # from the first fate to the second
    error: float

    def __str__(self) -> str:
        return f"a rate of {self.rate:.3g} ±{self.error / self.rate:.0%}"


def cost(source: dict[str, Any], error: float, options: Options) -> Cost:
    """It must meet its goal, unless it is only to show that it runs."""
    began = time.perf_counter()
    budget = 5 if options.quick else None
    result = switchsim.rare(source, error=error, seed=1, workers=2, max_seconds=budget)
    took = time.perf_counter() - began
    point = result.rare_point()
    if not (options.quick or (result.complete and point.trusted)):
        raise RuntimeError(f"the goal was not met: {point.warnings}")
    rate = float(point["switch_rates"][0, 1])
    return Cost(point.events / 1e6, took, rate, float(point["switch_rates_error"][0, 1]))


def memory_growth(work: str, options: Options) -> Row:
    """From a stored pilot, whose own peak is higher and would hide any growth."""
    source = circuit(2, 2, 100)
    events = 2e7
    factor = 1 if options.quick else 10
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "rare.toml").write_text(tomli_w.dumps(source))
        command = ["rare", "rare.toml", "--seed", 1, "--workers", 1, "--error", 1e-4, "--quiet"]
        _, of_pilot = command_cost([*command, "--max-events", events, "-o", "pilot.h5"], folder)
        command += ["--pilot", "pilot.h5"]
        _, less = command_cost([*command, "--max-events", events], folder)
        _, more = command_cost([*command, "--max-events", factor * events], folder)
    detail = f"{more:.3g} against {less:.3g} MB; the pilot takes {of_pilot:.3g}"
    return Row(work, more / less, at_most=1.1, detail=detail)


def measure(options: Options) -> Iterator[Row]:
    for binding, exact, most in TWO_GENES:
        work = f"events for 10%: two genes, binding = {binding}"
        if not options.wants(work):
            continue
        found = cost(circuit(2, 4, 150, binding), 0.1, options)
        is_right = abs(found.rate - exact) <= TOLERANCE * found.error  # a mere bound is NaN
        if not (options.quick or is_right):
            raise RuntimeError(f"{work}: {found}, where the exact one is {exact:.3g}")
        detail = f"{found}, against the exact {exact:.3g}"
        yield Row(work, found.million_events, "million", at_most=most, detail=detail)
    for name, source in ("three genes", circuit(3, 4, 150)), ("dimer switch", dimer_switch()):
        work = f"time for 20%: {name}"
        if options.wants(work):
            found = cost(source, 0.2, options)
            detail = f"{found}, from {found.million_events:,.0f} million events, on two cores"
            yield Row(work, found.seconds, "s", at_most=MAX_SECONDS, detail=detail)
    work = "peak memory at ten times the events"
    if options.wants(work):
        yield memory_growth(work, options)
