"""How the circuit kernels' speed depends on the shape of the work."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.configs import critical, three_regulators, two_copies
from benchmarks.harness import Options, Row, Table, event_rate, interleave, ratio, seconds
from switchsim.kernels._circuit import draw_only
from switchsim.runner.cores import usable_cores

TITLE = "Speed of a circuit"


def floor_rate(events: int) -> float:
    return events / seconds(lambda: draw_only(events)) / 1e6


def two_cores(source: Table, options: Options) -> Iterator[Row]:
    """Two processes that share nothing show what the machine itself allows."""
    with ProcessPoolExecutor(2) as pool:
        contenders = {
            "two cores against one": partial(event_rate, source, 2),
            "the machine's limit: two separate processes against one": lambda: sum(
                pool.map(event_rate, [source, source])
            ),
        }
        rates = interleave({"one": partial(event_rate, source), **contenders}, options.rounds)
    for work, target in zip(contenders, (1.9, None), strict=True):
        detail = f"{rates[work]} against {rates['one']} million events/s"
        yield Row(work, rates[work].over(rates["one"]), at_least=target, detail=detail)


def measure(options: Options) -> Iterator[Row]:
    def rate(source: Table) -> Callable[[], float]:
        return partial(event_rate, options.sized(source))

    few_long = rate(critical(2, trajectories=64, events=1e6))
    for work, source, target in (
        ("100,000 trajectories of 1,000 events", critical(2, trajectories=10**5, events=1000), 0.5),
        ("the same with a time course", critical(2, trajectories=10**5, time=185), None),
    ):
        work = f"{work}, against 64 long ones of 2 genes"
        yield from ratio(work, rate(source), few_long, options, at_least=target)
    copies = rate(two_copies(trajectories=64, events=3e5))
    yield from ratio("two promoter copies, against one", copies, few_long, options)
    ring = rate(three_regulators(trajectories=64, events=2e5))
    yield from ratio("6 genes with three regulators each, against 2 genes", ring, few_long, options)
    small = rate(critical(16, trajectories=16, events=1e6))
    large = rate(critical(256, trajectories=16, events=1e6))
    yield from ratio("256 genes against 16", large, small, options, at_least=0.5)
    floor = partial(floor_rate, 10**6 if options.quick else 10**8)
    yield from ratio("random numbers alone, against 2 genes", floor, few_long, options)
    if usable_cores() > 1 and options.wants("two cores against one"):
        yield from two_cores(options.sized(critical(2, trajectories=128, events=1e6)), options)
