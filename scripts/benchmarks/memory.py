"""The peak memory of `switchsim run`, on every core."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import switchsim
from benchmarks.configs import critical, networks, three_regulators, two_copies
from benchmarks.harness import Options, Row, command_cost

TITLE = "Peak memory"

_MAX_MEGABYTES = 300


def measure(options: Options) -> Iterator[Row]:
    sources = networks() | {
        "2 genes, 10,000 trajectories": critical(2, trajectories=10_000, events=1e4),
        "2 genes with two promoter copies": two_copies(trajectories=64, time=5e4),
        "6 genes with three regulators each": three_regulators(trajectories=64, time=2e4),
    }
    for work, source in sources.items():
        if not options.wants(work):
            continue
        with tempfile.TemporaryDirectory() as folder:
            config = switchsim.load_config(options.sized(source))
            (Path(folder) / "job.toml").write_text(config.to_toml())
            _, peak = command_cost(["run", "job.toml", "--quiet"], Path(folder))
        yield Row(work, peak, "MB", at_most=_MAX_MEGABYTES)
