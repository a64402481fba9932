"""The named statistics: what `export --table summary` lists and `plot --statistic` draws.

To add one, write its estimator and give it an entry in `STATISTICS`.
"""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from switchsim.analysis import totals
from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.decision import Decision
from switchsim.analysis.fates.names import fate_names
from switchsim.analysis.fates.shares import Shares
from switchsim.analysis.fates.simulated import SimulatedFates
from switchsim.analysis.fates.summary import PointFates
from switchsim.analysis.priming import Priming
from switchsim.analysis.summary import Summary

# One estimate, or one for each species or fate; None where the statistic does not apply.
Found = Estimate | Iterable[Estimate] | None
Estimator = Callable[[Summary], Found]


class Scope(Enum):
    """What a statistic has one estimate for."""

    POINT = auto()
    SPECIES = auto()
    FATE = auto()


class Statistic(NamedTuple):
    meaning: str
    estimator: Estimator
    scope: Scope = Scope.POINT

    def estimates(self, summary: Summary) -> dict[str | None, Estimate]:
        """By species or fate, or under None for the whole point. Nothing else is computed."""
        with np.errstate(all="ignore"):
            found = self.estimator(summary)
            if found is None:
                return {}
            if isinstance(found, Estimate):
                return {None: found}
            view = summary.view
            names = fate_names(view) if self.scope is Scope.FATE else view.species
            return dict(zip(names, found, strict=True))


def _of_fates(estimator: Callable[[PointFates], Found]) -> Estimator:
    return lambda summary: estimator(summary.fates) if summary.fates else None


def _of_cells(estimator: Callable[[SimulatedFates], Found]) -> Estimator:
    """For what an exact solution does not give."""
    return _of_fates(lambda fates: estimator(fates) if isinstance(fates, SimulatedFates) else None)


def _of_decision(estimator: Callable[[Decision], Found]) -> Estimator:
    return _of_cells(lambda fates: estimator(fates.decision) if fates.decision else None)


def _of_priming(estimator: Callable[[Priming], Found]) -> Estimator:
    return lambda summary: estimator(summary.priming) if summary.priming else None


def _each_share(shares: Shares) -> Found:
    return shares.each if shares.known else None


def _outside(summary: Summary) -> Found:
    return [Estimate(density.outside) for density in summary.marginals]


def _mode_count(summary: Summary) -> Found:
    return Estimate(summary.mode_count) if summary.mode_count else Estimate()


def _event_rate(summary: Summary) -> Found:
    return totals.event_rate(summary.view) if totals.simulated_time(summary.view) else None


def _diverged(summary: Summary) -> Found:
    return None if summary.view.traits.discrete else totals.diverged(summary.view)


def _commitment_time(fates: PointFates) -> Found:
    if isinstance(fates, SimulatedFates):
        return fates.commitment.mean
    return fates.mean_commitment_time


def _total_variation(summary: Summary) -> Found:
    return summary.comparison.total_variation if summary.comparison else None


STATISTICS = {
    "mean": Statistic("mean", lambda summary: summary.moments.mean, Scope.SPECIES),
    "variance": Statistic("variance", lambda summary: summary.moments.variance, Scope.SPECIES),
    "fano": Statistic("Fano factor", lambda summary: summary.moments.fano, Scope.SPECIES),
    "relaxation_time": Statistic(
        "relaxation time", lambda summary: summary.relaxation.times, Scope.SPECIES
    ),
    "final_mean": Statistic("mean at the end", lambda summary: summary.final_mean, Scope.SPECIES),
    "outside": Statistic("share of time outside the histogram", _outside, Scope.SPECIES),
    "modes": Statistic("number of modes seen", _mode_count),
    "correlation": Statistic("correlation", lambda summary: summary.mean_correlation),
    "event_rate": Statistic("events per unit time", _event_rate),
    "diverged": Statistic("share diverged", _diverged),
    "lifetime": Statistic(
        "lifetime of the fate", _of_fates(lambda fates: fates.in_view.lifetimes), Scope.FATE
    ),
    "first": Statistic(
        "share with this first fate", _of_fates(lambda fates: _each_share(fates.first)), Scope.FATE
    ),
    "final": Statistic(
        "share with this final fate",
        _of_fates(lambda fates: _each_share(fates.in_stage(None).final)),
        Scope.FATE,
    ),
    "in_region": Statistic(
        "share in this fate's region at the end",
        _of_fates(lambda fates: _each_share(fates.in_stage(None).in_region)),
        Scope.FATE,
    ),
    "undecided": Statistic(
        "share undecided", _of_cells(lambda fates: fates.in_stage(None).final.undecided)
    ),
    "commitment_time": Statistic("mean commitment time", _of_fates(_commitment_time)),
    "median_commitment_time": Statistic(
        "median commitment time", _of_cells(lambda fates: fates.commitment.median)
    ),
    "mean_switch_time": Statistic(
        "mean switching time", _of_fates(lambda fates: fates.in_stage(None).mean_switch_time)
    ),
    "switches": Statistic(
        "switches seen", _of_cells(lambda fates: Estimate(fates.in_stage(None).switches))
    ),
    "accuracy": Statistic(
        "share of fates that priming predicts", _of_decision(lambda decision: decision.accuracy)
    ),
    "information": Statistic(
        "bits that the leader tells of the fate",
        _of_decision(lambda decision: decision.information),
    ),
    "total_variation": Statistic("total variation from the exact law", _total_variation),
    "distance": Statistic(
        "distance from the hyperplane", _of_priming(lambda priming: priming.distance)
    ),
    "spread_along": Statistic(
        "spread along the hyperplane", _of_priming(lambda priming: priming.spreads.along)
    ),
    "spread_across": Statistic(
        "spread across the hyperplane", _of_priming(lambda priming: priming.spreads.across)
    ),
    "spread_ratio": Statistic(
        "spread along / across the hyperplane", _of_priming(lambda priming: priming.spreads.ratio)
    ),
    "visited": Statistic(
        "share of the hyperplane visited",
        _of_priming(lambda priming: Estimate(priming.coverage.visited)),
    ),
    "visited_evenly": Statistic(
        "even share of the hyperplane visited",
        _of_priming(lambda priming: Estimate(priming.coverage.visited_evenly)),
    ),
    "priming_relaxation_time": Statistic(
        "relaxation time along the hyperplane",
        _of_priming(lambda priming: priming.relaxation_time),
    ),
}


def all_statistics(summary: Summary) -> Iterator[tuple[str, str | None, Estimate]]:
    """Name, species or fate, and estimate: all of each species in turn, and then the others."""
    found = {name: statistic.estimates(summary) for name, statistic in STATISTICS.items()}
    by_species = [name for name in found if STATISTICS[name].scope is Scope.SPECIES]
    for species in summary.view.species:
        for name in by_species:
            if found[name]:
                yield name, species, found[name][species]
    for name, estimates in found.items():
        if name not in by_species:
            yield from ((name, fate, estimate) for fate, estimate in estimates.items())
