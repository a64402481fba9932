"""A probability for each state, and what is reported of it."""

from dataclasses import dataclass

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.formulation.network import Formulation
from switchsim.master.solution import Law, Moments
from switchsim.master.space import Chain


@dataclass(frozen=True, eq=False)
class Distribution:
    probability: Floats
    values: Floats  # [state, species]

    def moments(self) -> Moments:
        held = np.flatnonzero(self.probability)
        weight = self.probability[held]
        values = self.values[held]
        with np.errstate(invalid="ignore", over="ignore"):  # an output may be infinite somewhere
            # Summed about a state of its own, a constant species has no variance from rounding.
            likeliest = np.nan_to_num(values[weight.argmax()], posinf=0, neginf=0)
            mean = likeliest + weight @ (values - likeliest)
            deviations = values - mean
            return Moments(mean, (weight * deviations.T) @ deviations)


def describe_law(formulation: Formulation, chain: Chain, distribution: Distribution) -> Law:
    probability = distribution.probability
    moments = distribution.moments()
    counts = chain.space.counts[:, : len(formulation.point.species)]
    above_least = counts - counts.min(axis=0)
    return Law(
        mean=moments.mean,
        covariance=moments.covariance,
        events_per_time=float(probability @ chain.total_propensity),
        marginals=tuple(np.asarray(np.bincount(x, probability), float) for x in above_least.T),
        promoters=formulation.promoter_states(probability @ chain.space.counts),
    )
