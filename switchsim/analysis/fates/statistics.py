"""The single numbers among a point's fates, by name: what a sweep tabulates and plots."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.fates.shares import Shares
from switchsim.analysis.fates.simulated import SimulatedFates
from switchsim.analysis.fates.summary import PointFates

# One estimate for the point, one for each fate, or None where the statistic does not apply.
_Found = Estimate | Sequence[Estimate] | None


def _if_solved_for(shares: Shares) -> _Found:
    return shares.each if shares.known else None


_SIMULATED: Mapping[str, Callable[[SimulatedFates], _Found]] = {
    "lifetime": lambda fates: fates.in_view.lifetimes,
    "first": lambda fates: fates.first.each,
    "final": lambda fates: fates.in_stage(None).final.each,
    "in_region": lambda fates: fates.in_stage(None).in_region.each,
    "undecided": lambda fates: fates.in_stage(None).final.undecided,
    "commitment_time": lambda fates: fates.commitment.mean,
    "median_commitment_time": lambda fates: fates.commitment.median,
    "mean_switch_time": lambda fates: fates.in_stage(None).mean_switch_time,
    "switches": lambda fates: Estimate(fates.in_stage(None).switches),
    "accuracy": lambda fates: fates.decision.accuracy if fates.decision else None,
    "information": lambda fates: fates.decision.information if fates.decision else None,
}
_SOLVED: Mapping[str, Callable[[Any], _Found]] = {
    "lifetime": lambda fates: fates.in_view.lifetimes,
    "first": lambda fates: _if_solved_for(fates.first),
    "final": lambda fates: _if_solved_for(fates.in_stage(None).final),
    "in_region": lambda fates: _if_solved_for(fates.in_stage(None).in_region),
    "commitment_time": lambda fates: fates.mean_commitment_time,
    "mean_switch_time": lambda fates: fates.in_stage(None).mean_switch_time,
}


def fate_statistics(
    fates: PointFates, wanted: Collection[str] | None = None
) -> Iterator[tuple[str, str | None, Estimate]]:
    """Name, fate and estimate. Only those that are wanted are computed."""
    table: Mapping[str, Callable[[Any], _Found]]
    table = _SIMULATED if isinstance(fates, SimulatedFates) else _SOLVED
    for name, compute in table.items():
        if wanted is not None and name not in wanted:
            continue
        found = compute(fates)
        if isinstance(found, Estimate):
            yield name, None, found
        elif found is not None:
            for fate, estimate in zip(fates.names, found, strict=True):
                yield name, fate, estimate
