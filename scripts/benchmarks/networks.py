"""The network kernels against other simulators."""

from collections.abc import Iterator

from benchmarks.comparison import compare
from benchmarks.configs import networks
from benchmarks.harness import Options, Row

TITLE = "Model"

# By how a row's name begins.
_TARGETS = {
    "Vilar": 5,
    "one trajectory": 1.2,
    "dimer": 5,
    "Gata1": 12,
    "myeloid": 20,
    "128 genes": 3,
}
_USUAL_TARGET = 1.5
_LARGE = 1000  # reactions


def measure(options: Options) -> Iterator[Row]:
    for work, source in networks().items():
        if not options.wants(work):
            continue
        targets = (target for start, target in _TARGETS.items() if work.startswith(start))
        is_large = len(source.get("network", {}).get("reactions", ())) > _LARGE
        rounds = options.few_rounds if is_large else options.rounds
        yield compare(work, source, next(targets, _USUAL_TARGET), options, rounds)
