"""A statistic at every point of a sweep. Only what a picture shows is computed."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.selection import select_species
from switchsim.analysis.statistics import STATISTICS, all_statistics
from switchsim.analysis.summary import Summary
from switchsim.arrays import Floats
from switchsim.errors import InputError, quote, suggest
from switchsim.plots.layout import Options
from switchsim.plots.species import by_interest
from switchsim.plots.style import label
from switchsim.plots.sweep.axes import Sweep

SHARES = ("first", "final", "in_region", "undecided", "accuracy", "diverged")
BY_FATE = ("first", "final", "in_region", "lifetime")


@dataclass(frozen=True, eq=False)
class Series:
    """One statistic of one species. Arrays follow `Sweep.indices`, with NaN for what is unknown."""

    name: str
    species: str | None
    value: Floats
    error: Floats
    bound: Floats  # a lower one, where there is no value
    upper_bound: Floats

    @property
    def bounded(self) -> NDArray[np.bool_]:
        """Where what is drawn is a lower bound."""
        return np.isnan(self.value) & np.isfinite(self.bound)

    @property
    def only_below(self) -> NDArray[np.bool_]:
        """Where it is an upper bound."""
        return np.isnan(self.value) & ~self.bounded & np.isfinite(self.upper_bound)

    @property
    def drawn(self) -> Floats:
        """The value, or else a bound, which must then be marked as one."""
        bounds = [self.bound, self.upper_bound]
        return np.select([self.bounded, self.only_below], bounds, self.value)

    @property
    def title(self) -> str:
        meaning = STATISTICS[self.name].meaning
        return f"{meaning} ({label(self.species)})" if self.species else meaning


class Regime(NamedTuple):
    name: str  # in the mean field, or "" where there is none
    seen: bool | None  # whether the cells bear it out; None if that is not checked


@dataclass(frozen=True, eq=False)
class Measured:
    """By statistic, with the most telling species first. One that is never known is left out."""

    series: dict[str, list[Series]]
    regimes: list[Regime]


def measure(sweep: Sweep, options: Options, names: Collection[str]) -> Measured:
    count = len(sweep.indices)
    found: dict[tuple[str, str | None], Series] = {}
    order: dict[str, int] = {}
    regimes = []
    for at, view in enumerate(sweep):
        if not order.keys() >= set(view.species):
            for species in by_interest(view):
                order.setdefault(view.species[species], len(order))
        summary = Summary(view, options.exact)
        regimes.append(Regime(summary.regime or "", summary.regime_seen))
        for name in names:
            for owner, one in STATISTICS[name].estimates(summary).items():
                key = name, owner
                if key not in found:
                    found[key] = Series(*key, *np.full((4, count), np.nan))
                found[key].value[at] = one.value
                found[key].error[at] = one.error
                found[key].bound[at] = one.bound
                found[key].upper_bound[at] = one.upper_bound
    select_species(list(order), options.species)
    series = {}
    for name in names:
        every = [one for one in found.values() if one.name == name]
        if options.species:
            every = [one for one in every if one.species in (None, *options.species)]
        every.sort(key=lambda one: order.get(one.species or "", 0))
        if any(np.isfinite(one.drawn).any() for one in every):
            series[name] = every
    return Measured(series, regimes)


def one_statistic(sweep: Sweep, options: Options) -> tuple[list[Series], list[Regime]]:
    """The one that was asked for, or else the most telling that is known; and the regimes."""
    names = [_checked(options.statistic)] if options.statistic else _defaults(sweep)
    measured = measure(sweep, options, names)
    for name in names:
        if name in measured.series:
            return measured.series[name], measured.regimes
    known = dict.fromkeys(
        name for name, _, _ in all_statistics(Summary(sweep.first, options.exact))
    )
    others = [name for name in known if name not in names]
    raise InputError(
        f"{sweep.result.name}: has no value of {names[0]} at these points; "
        f"choose a --statistic from {', '.join(others)}"
    )


def _checked(asked: str) -> str:
    name = asked.strip().lower().replace("-", "_")
    if name not in STATISTICS:
        raise InputError(f"there is no statistic {quote(asked)}; {suggest(name, STATISTICS)}")
    return name


def _defaults(sweep: Sweep) -> list[str]:
    config = sweep.result.config
    amounts = amount_statistic(sweep)
    if not config.fates:
        return [amounts]
    one_way = config.schedule or config.fates.stop == "first_fate" or len(sweep.first.fates) == 1
    return ["final"] if one_way or sweep.categorical else ["lifetime", amounts]


def amount_statistic(sweep: Sweep) -> str:
    """What tells most about the species themselves."""
    config = sweep.result.config
    if config.run and config.run.method == "ode":
        return "final_mean"
    if config.circuit:
        return "fano"
    return "variance" if config.degenerate else "mean"
