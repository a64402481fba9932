"""A statistic at every point of a sweep. Only what a picture shows is computed."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.fates.statistics import fate_statistics
from switchsim.analysis.fates.summary import fates_of
from switchsim.analysis.moments import moments
from switchsim.analysis.regime import regime_seen
from switchsim.analysis.selection import select_species
from switchsim.analysis.statistics import MEANINGS, Statistic, statistics
from switchsim.analysis.summary import Detail, summarize
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.errors import InputError, quote, suggest
from switchsim.meanfield.steady_states import regime
from switchsim.plain import plain
from switchsim.plots.layout import Options
from switchsim.plots.species import by_interest
from switchsim.plots.style import label
from switchsim.plots.sweep.axes import Sweep

SHARES = ("first", "final", "in_region", "undecided", "accuracy", "diverged")
BY_FATE = ("first", "final", "in_region", "lifetime")

_OF_MOMENTS = {"mean", "variance", "fano"}
_OF_FATES = {*BY_FATE, "undecided", "commitment_time", "mean_switch_time", "switches"}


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
        meaning = MEANINGS[self.name]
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
        point_regime, numbers = _at_point(view, options, set(names))
        regimes.append(point_regime)
        for one in numbers:
            key = one.name, one.species
            if one.name not in names:
                continue
            if key not in found:
                found[key] = Series(*key, *np.full((4, count), np.nan))
            found[key].value[at] = _number(one.value)
            found[key].error[at] = _number(one.error)
            found[key].bound[at] = _number(one.bound)
            found[key].upper_bound[at] = _number(one.upper_bound)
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


def _number(value: float | None) -> float:
    return np.nan if value is None else value


def _at_point(view: PointView, options: Options, names: set[str]) -> tuple[Regime, list[Statistic]]:
    """A whole summary takes several times as long as moments and fates do."""
    quick = _OF_MOMENTS | _OF_FATES
    if len(view.species) == 2 and view.recording.pairs:
        quick = quick | {"correlation"}
    if view.exact or view.result.config.degenerate or not names <= quick:
        entry = summarize(view, options.exact, _detail(names))
        return Regime(entry["regime"] or "", entry["regime_seen"]), list(statistics(entry))
    numbers = list(_of_moments(view)) if names - _OF_FATES else []
    if fates := fates_of(view):
        for name, fate, found in fate_statistics(fates, names):
            numbers.append(Statistic(name, fate, *plain([found.value, found.error, found.bound])))
    return Regime(regime(view.circuit) if view.circuit else "", regime_seen(view)), numbers


def _detail(names: set[str]) -> Detail:
    """Leave out the slow parts of a summary where they are known to be needless."""
    if names <= {*_OF_MOMENTS, *_OF_FATES, "correlation", "final_mean", "relaxation_time"}:
        return Detail.NONE
    return Detail.MODES if names == {"modes"} else Detail.ALL


def _of_moments(view: PointView) -> Iterator[Statistic]:
    found = moments(view)
    for name in _OF_MOMENTS:
        for species, estimate in zip(view.species, plain(getattr(found, name).T), strict=True):
            yield Statistic(name, species, *estimate)
    for estimate in plain(found.correlation.T[:1]):
        yield Statistic("correlation", None, *estimate)


def one_statistic(sweep: Sweep, options: Options) -> tuple[list[Series], list[Regime]]:
    """The one that was asked for, or else the most telling that is known; and the regimes."""
    names = [_checked(options.statistic)] if options.statistic else _defaults(sweep)
    measured = measure(sweep, options, names)
    for name in names:
        if name in measured.series:
            return measured.series[name], measured.regimes
    known = dict.fromkeys(one.name for one in statistics(summarize(sweep.first, options.exact)))
    others = [name for name in known if name not in names]
    raise InputError(
        f"{sweep.result.name}: has no value of {names[0]} at these points; "
        f"choose a --statistic from {', '.join(others)}"
    )


def _checked(asked: str) -> str:
    name = asked.strip().lower().replace("-", "_")
    if name not in MEANINGS:
        raise InputError(f"there is no statistic {quote(asked)}; {suggest(name, MEANINGS)}")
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
