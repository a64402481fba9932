"""What a signal costs: the time of an event, over that of the same model held constant."""

from collections.abc import Iterator
from functools import partial

from benchmarks.configs import genome
from benchmarks.harness import Options, Row, Table, event_rate, interleave

TITLE = "Cost of a signal"
TARGET = 2.0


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
    network = genome(32)
    for reaction in network["reactions"][::8]:
        reaction["rate"] = f"{reaction['rate']} * signal"
    return network | {"parameters": {"signal": signal}}


def costs(
    model: str,
    constant: Table,
    varying: dict[str, Table],
    run: Table,
    options: Options,
) -> Iterator[Row]:
    named = {f"{model}, {signal}": network for signal, network in varying.items()}
    wanted = {work: network for work, network in named.items() if options.wants(work)}
    if not wanted:
        return
    contenders = {
        work: partial(event_rate, options.sized({"network": network, "run": run}))
        for work, network in {"constant": constant, **wanted}.items()
    }
    rates = interleave(contenders, options.few_rounds)
    for work in wanted:
        detail = f"{rates['constant']} against {rates[work]} million events/s"
        yield Row(work, rates["constant"].over(rates[work]), at_most=TARGET, detail=detail)


def measure(options: Options) -> Iterator[Row]:
    run = {"time": 2400, "trajectories": 64, "seed": 1}
    varying = {name: toggle(wave) for name, wave in waves(run["time"]).items()}
    yield from costs("toggle", toggle(1), varying, run, options)
    sine = waves(run["time"])["a sine"]
    harder = {
        "a sine in a Hill threshold too": toggle(sine, threshold="15 + 5 * signal"),
        "a sine that is recorded as an output": toggle(sine, table="outputs"),
    }
    yield from costs("toggle", toggle(1), harder, run | {"time": 1200}, options)

    run = {"time": 240, "trajectories": 16, "seed": 1}
    varying = {name: induced_genome(wave) for name, wave in waves(run["time"]).items()}
    yield from costs("32 genes, 256 reactions", induced_genome(1), varying, run, options)
