"""The circuit kernels against other simulators, on the critical circuit."""

from collections.abc import Iterator

from benchmarks.comparison import compare
from benchmarks.configs import critical, unequal
from benchmarks.harness import Options, Row

TITLE = "Model"


def measure(options: Options) -> Iterator[Row]:
    for work, source, target in (
        ("circuit of 2 genes", critical(2, time=5e5, trajectories=64), 10),
        ("one trajectory of 2 genes", critical(2, time=1e6), 1.3),
        ("circuit of 3 genes", critical(3, time=1e5, trajectories=128), 10),
        ("circuit of 8 genes", critical(8, time=1.5e4, trajectories=96), 20),
        ("circuit of 32 genes", critical(32, time=2e3, trajectories=192), 100),
        ("32 genes, every rate different", unequal(32, time=2e3, trajectories=96), 40),
    ):
        if options.wants(work):
            yield compare(work, source, target, options, options.rounds)
