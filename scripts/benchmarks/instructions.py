"""What wider vectors give the two lane kernels."""

import os
from collections.abc import Iterator
from functools import partial
from unittest import mock

from benchmarks.configs import MYELOID, VILAR, critical, networks, with_run
from benchmarks.harness import Options, Row, Table, event_rate, interleave
from switchsim.kernels.instructions import available

TITLE = "Instruction set"

_STEPS = (
    ("avx512", "avx2", "AVX-512 against AVX2", 1.3),
    ("avx2", "portable", "AVX2 against portable", None),
)


def _rate_with(instructions: str, source: Table) -> float:
    with mock.patch.dict(os.environ, SWITCHSIM_INSTRUCTIONS=instructions, SWITCHSIM_PORTABLE=""):
        return event_rate(source)


def measure(options: Options) -> Iterator[Row]:
    """A set that this machine lacks has no rows."""
    sources = networks()
    for model, source in (
        ("2 genes", critical(2, trajectories=64, events=1e6)),
        ("4 genes", critical(4, trajectories=64, events=5e5)),
        ("Vilar oscillator", with_run(sources[VILAR], trajectories=64, time=100)),
        ("myeloid network", with_run(sources[MYELOID], trajectories=640)),
    ):
        if not options.wants(model):
            continue
        sized = options.sized(source)
        contenders = {name: partial(_rate_with, name, sized) for name in available()}
        rates = interleave(contenders, options.rounds)
        for wider, narrower, words, target in _STEPS:
            if wider in rates:
                speedup = rates[wider].over(rates[narrower])
                detail = f"{rates[wider]} against {rates[narrower]} million events/s"
                yield Row(f"{model}: {words}", speedup, at_least=target, detail=detail)
