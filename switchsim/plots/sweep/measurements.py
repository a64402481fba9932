"""Statistics at the points of a sweep. Only what a picture asks for is computed, and only once."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from switchsim.analysis.fates.names import fate_names
from switchsim.analysis.selection import select_species
from switchsim.analysis.statistics import STATISTICS, Scope
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.plots.species import by_interest
from switchsim.plots.sweep.series import Series
from switchsim.results.result import Result


class Regime(NamedTuple):
    """Of the mean field at one point."""

    name: str  # "" where there is none
    seen: bool | None  # whether the cells bear it out; None if that is not checked


class Measurements:
    """Call `measure` with all that is wanted, since each call may read every point again."""

    def __init__(self, views: Iterable[PointView], count: int, exact: Result | None) -> None:
        self.regimes: list[Regime] = []
        self._views = views
        self._count = count
        self._exact = exact
        self._series: dict[str, dict[str | None, Series]] = {}
        self._ranks: dict[str, int] = {}  # of the species of all points, by interest
        self._fates: dict[str, None] = {}  # of all points

    def measure(self, names: Collection[str], regimes: bool = False) -> None:
        """Work out those of these statistics that are new, and the regimes if they are wanted."""
        new = [name for name in names if name not in self._series]
        needs_regimes = regimes and not self.regimes
        if not new and not needs_regimes:
            return
        for name in new:
            self._series[name] = {}
        for at, view in enumerate(self._views):
            self._rank_species(view)
            self._fates |= dict.fromkeys(fate_names(view))
            summary = Summary(view, self._exact)
            for name in new:
                self._enter(name, at, summary)
            if needs_regimes:
                self.regimes.append(Regime(summary.regime or "", summary.regime_seen))

    def series(self, name: str, species: Sequence[str] = ()) -> list[Series]:
        """For these species or fates, or all; or nothing, if none is known at any point."""
        self.measure([name])
        series = list(self._series[name].values())
        by_fate = STATISTICS[name].scope is Scope.FATE
        # This refuses a name that no point has.
        select_species(list({**self._ranks, **self._fates}), species)
        # Named fates are not narrowed by the names of species, nor species by theirs.
        named_only = self._fates.keys() - self._ranks.keys()
        if named_only:
            species = [one for one in species if one in self._series[name]]
        if species:
            series = [one for one in series if one.species is None or one.species in species]
        if not any(np.isfinite(one.drawn).any() for one in series):
            return []
        if by_fate:
            return series
        return sorted(series, key=lambda one: self._ranks.get(one.species or "", 0))

    def _rank_species(self, view: PointView) -> None:
        if not all(name in self._ranks for name in view.species):
            for at in by_interest(view):
                self._ranks.setdefault(view.species[at], len(self._ranks))

    def _enter(self, name: str, at: int, summary: Summary) -> None:
        by_species = self._series[name]
        for species, estimate in STATISTICS[name].estimates(summary).items():
            if species not in by_species:
                by_species[species] = Series.unknown(name, species, self._count)
            by_species[species].fill(at, estimate)
