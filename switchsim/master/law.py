"""A probability for each state, and what is reported of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.space import Chain
from switchsim.model.circuit import Circuit
from switchsim.model.point import Point


@dataclass(frozen=True, eq=False)
class Law:
    probability: Floats
    values: Floats  # [state, species]
    findings: dict[str, Any] = field(default_factory=dict)

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the covariance."""
        held = np.flatnonzero(self.probability)
        weight, values = self.probability[held], self.values[held]
        with np.errstate(invalid="ignore", over="ignore"):  # an output may be infinite somewhere
            # Summed about a state of its own, a constant species has no variance from rounding.
            likeliest = np.nan_to_num(values[weight.argmax()], posinf=0, neginf=0)
            mean = likeliest + weight @ (values - likeliest)
            return mean, (weight * (values - mean).T) @ (values - mean)


def recorded_values(point: Point, chain: Chain) -> Floats:
    return np.ascontiguousarray(chain.network.recorded(chain.space.counts)[:, : len(point.species)])


def describe_law(point: Point, chain: Chain, probability: Floats, values: Floats) -> dict[str, Any]:
    mean, covariance = Law(probability, values).moments()
    counts = chain.space.counts[:, : len(point.species)]
    above_least = counts - counts.min(axis=0)
    report = {
        "mean": mean,
        "covariance": covariance,
        "events_per_time": probability @ chain.activity,
        "marginal": [np.bincount(x, probability) for x in above_least.T],
    }
    if point.models_of(Circuit):
        n = len(point.species)
        copies = probability @ chain.space.counts[:, n:]
        free, bound = copies[:n], copies[n:].reshape(n, n)
        other = np.where(np.eye(n, dtype=bool), 0, bound).sum(axis=1)
        report["promoters"] = np.column_stack([free, np.diag(bound), other])
    return report
