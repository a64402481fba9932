"""Repeat a run whose answers are known, and count how often what `analyze` reports holds them."""

import copy
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import switchsim

MIN_COVERAGE = 0.9
ERRORS = 2  # a value is read as lying within this many errors of the truth, 95% of the time


def repeat(document, runs, overrides=None, **options):
    """The entries of `analyze` for independent runs of one config, made as points of a sweep."""
    document = copy.deepcopy(document)
    document["run"].setdefault("seed", 1)
    if "network" in document:
        document["network"].setdefault("parameters", {})["replicate"] = 0
        document["sweep"] = {"network.parameters.replicate": [0] * runs}
    else:
        document["sweep"] = {"circuit.N": [document["circuit"]["N"]] * runs}
    config = switchsim.load_config(document, overrides)
    with (
        tempfile.TemporaryDirectory() as folder,
        switchsim.run(config, Path(folder) / "runs.h5", workers=1) as result,
    ):
        return switchsim.analyze(result, **options)["points"]


def around(value, error):
    """The range that a value and its error claim. Without an error there is no claim."""
    if value is None or error is None:
        return None, None
    return value - ERRORS * error, value + ERRORS * error


@dataclass
class Coverage:
    """Of one statistic. A claim is a range (low, high), with None for a side that is open."""

    runs: int = 0
    claimed: int = 0  # a range or a bound
    measured: int = 0  # a range with both ends
    held: int = 0

    @classmethod
    def of(cls, claims, truth):
        coverage = cls()
        for low, high in claims:
            coverage.add(low, high, truth)
        return coverage

    def add(self, low, high, truth):
        self.runs += 1
        if low is None and high is None:
            return
        self.claimed += 1
        self.measured += low is not None and high is not None
        low = -math.inf if low is None else low
        high = math.inf if high is None else high
        self.held += bool(low <= truth <= high)

    def __add__(self, other):
        return Coverage(*(mine + vars(other)[name] for name, mine in vars(self).items()))

    @property
    def share(self):
        """Of the claims that were made, so that saying nothing does not count as being right."""
        return self.held / self.claimed if self.claimed else math.nan

    def passes(self, measured=0.9):
        """Whether the claims hold, and this share of the runs gave a range with both ends."""
        holds = self.held >= MIN_COVERAGE * self.claimed
        return holds and self.measured >= measured * self.runs
