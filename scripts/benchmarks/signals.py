"""What a signal costs: the time of an event, over that of the same model held constant."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from benchmarks.harness import Row, event_rate, interleave
from benchmarks.networks import genome

TARGET = 2.0
Table = dict[str, Any]


def waves(end: float) -> dict[str, str]:
    """Each has the mean 1."""
    return {
        "a sine": "1 + sin(time)",
        "a ramp": f"2 * time / {end}",
        "a pulse train": "if(mod(time, 24) < 4, 6, 0)",
    }


def toggle(signal: str | float, threshold: str = "20", table: str = "parameters") -> Table:
    """An inducer adds to the production of V."""
    reactions = [
        {"equation": "0 -> U", "propensity": f"50 / (1 + (V / ({threshold}))^2.5)"},
        {"equation": "0 -> V", "propensity": "10 * signal + 50 / (1 + (U / 20)^2.5)"},
        {"equation": "U -> 0", "rate": 1},
        {"equation": "V -> 0", "rate": 1},
    ]
    return {"species": {"U": 0, "V": 0}, table: {"signal": signal}, "reactions": reactions}


def induced_genome(signal: str | float) -> Table:
    """The signal multiplies the transcription of every gene."""
    network = genome(32).model_dump(exclude_defaults=True)
    for reaction in network["reactions"][::8]:
        reaction["rate"] = f"{reaction['rate']} * signal"
    return network | {"parameters": {"signal": signal}}


def without_state_cache(network: Table) -> Table:
    """An event that never fires is enough to rule the cache out."""
    return network | {"events": [{"when": "time < 0", "set": {}}]}


def costs(
    model: str,
    constant: Table,
    varying: dict[str, Table],
    run: Table,
    rounds: int,
    target: float | None,
) -> Iterator[Row]:
    """No state cache can serve a signal, so the target is against the scan or the tree."""
    networks = {"constant": constant, "uncached": without_state_cache(constant), **varying}
    contenders = {
        name: partial(event_rate, {"network": network, "run": run})
        for name, network in networks.items()
    }
    rates = interleave(contenders, rounds)
    for name in varying:
        ratio = rates["uncached"].median / rates[name].median
        detail = f"{rates[name]} against {rates['uncached']} million events/s"
        if rates["constant"].median > 1.2 * rates["uncached"].median:
            detail += f"; {rates['constant'].median / rates[name].median:.2g}x the state cache"
        yield Row(f"signal: {model}, {name}", ratio, at_most=target, detail=detail)


def measure(quick: bool) -> Iterator[Row]:
    rounds = 1 if quick else 5
    event_rate({"network": {"species": {"A": 1}}, "run": {"time": 1}})  # loads the kernel

    run = {"time": 4800, "trajectories": 16, "seed": 1}
    varying = {name: toggle(wave) for name, wave in waves(run["time"]).items()}
    yield from costs("toggle", toggle(1), varying, run, rounds, TARGET)
    sine = waves(run["time"])["a sine"]
    harder = {
        "a sine in a Hill threshold too": toggle(sine, threshold="15 + 5 * signal"),
        "a sine that is recorded as an output": toggle(sine, table="outputs"),
    }
    yield from costs("toggle", toggle(1), harder, run, rounds, None)

    run = {"time": 240, "trajectories": 16, "seed": 1}
    varying = {name: induced_genome(wave) for name, wave in waves(run["time"]).items()}
    yield from costs("32 genes, 256 reactions", induced_genome(1), varying, run, rounds, TARGET)
