"""What the pictures of one point share: its routes, and the species that tell its fates apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from switchsim.analysis.selection import select_species
from switchsim.arrays import Floats
from switchsim.plots.style import MAX_LINES, MAX_TITLE, colours, label
from switchsim.results.rare_point import RarePoint
from switchsim.results.result import Result
from switchsim.splitting.outcome import Profile, SwitchPath
from switchsim.splitting.runner.stored import paths_of, profiles_of
from switchsim.splitting.runner.verdict import trust_of

NOT_TRUSTED = "not trusted"

_MAX_SPECIES = 6


@dataclass(frozen=True, eq=False)
class RareView:
    result: Result
    point: RarePoint
    named_species: Sequence[str] = ()

    @property
    def time(self) -> float | None:
        assert self.result.rare
        return self.result.rare.time

    @cached_property
    def profiles(self) -> list[Profile]:
        """By route."""
        return profiles_of(self.point)

    @cached_property
    def paths(self) -> list[SwitchPath]:
        return paths_of(self.point)

    def paths_on(self, route: int) -> list[SwitchPath]:
        return [path for path in self.paths if path.route == route]

    @cached_property
    def travelled_routes(self) -> list[int]:
        """Those that have a path."""
        return sorted({path.route for path in self.paths})

    def fate_name(self, fate: int) -> str:
        return label(self.point.fates[fate], MAX_TITLE)

    def species_name(self, species: int) -> str:
        return label(self.point.species[species], MAX_TITLE)

    def route_name(self, route: int) -> str:
        profile = self.profiles[route]
        source = " or ".join(map(self.fate_name, profile.source)) or "start"
        name = f"{source} → {self.fate_name(profile.target)}"
        return f"{name} ({NOT_TRUSTED})" if route in self._doubted_routes else name

    @cached_property
    def _doubted_routes(self) -> set[int]:
        doubts = trust_of(self.point).doubts
        doubted = set()
        for route, profile in enumerate(self.profiles):
            has_doubted_rate = any((source, profile.target) in doubts for source in profile.source)
            has_doubted_probability = not profile.source and (profile.target,) in doubts
            if has_doubted_rate or has_doubted_probability:
                doubted.add(route)
        return doubted

    @cached_property
    def fate_colours(self) -> list[str]:
        return fate_colours(self.point)

    def states_in(self, fate: int) -> Floats:
        """Of ordinary cells that have it; or if none had, at the ends of the paths to it."""
        states: Floats = self.point["state"][self.point["state_fate"] == fate]
        if len(states):
            return states
        ends = [one.states[-1] for one in self.paths if self.profiles[one.route].target == fate]
        return np.reshape(ends, (-1, len(self.point.species)))

    @cached_property
    def markers(self) -> dict[int, int]:
        """By fate, the species that stands out most in it. A fate that was never seen has none."""
        point = self.point
        if set(point.fates) <= set(point.species):
            return dict(enumerate(map(point.species.index, point.fates)))
        return {fate: int(np.argmax(contrast)) for fate, contrast in self._contrasts.items()}

    @cached_property
    def _contrasts(self) -> dict[int, Floats]:
        """By fate: how far each species is above its level elsewhere, in units of its noise."""
        point = self.point
        groups = {fate: self.states_in(fate) for fate in range(len(point.fates))}
        groups[-1] = point["state"][point["state_fate"] < 0]
        means = {fate: states.mean(axis=0) for fate, states in groups.items() if len(states)}
        spreads = [groups[fate].std(axis=0) for fate in means]
        # With a molecule added, an amount does better than a promoter that is just on or off.
        noise = 1 + np.mean(spreads, axis=0)
        contrasts = {}
        for fate in sorted(means.keys() - {-1}):
            others = [mean for other, mean in means.items() if other != fate] or [0 * noise]
            excess = means[fate] - np.max(others, axis=0)
            contrasts[fate] = np.nan_to_num(excess / noise, nan=-np.inf)
        return contrasts

    @cached_property
    def species(self) -> list[int]:
        """To draw: those that were named, or else the markers of the fates."""
        if self.named_species:
            return select_species(self.point.species, self.named_species)[:_MAX_SPECIES]
        point = self.point
        if set(point.fates) <= set(point.species):
            return list(self.markers.values())[:_MAX_SPECIES]
        # A fate such as "off" has nothing that is high, and a lone fate nothing that is low.
        high = [at for fate, at in self.markers.items() if self._contrasts[fate][at] > 1]
        chosen = list(dict.fromkeys(high))
        if len(chosen) < 2 and self._contrasts:
            either_way = np.max([np.abs(one) for one in self._contrasts.values()], axis=0)
            telling = [at for at in np.argsort(-either_way).tolist() if either_way[at] > 1]
            chosen = list(dict.fromkeys([*chosen, *telling]))[:2]
        return chosen[:_MAX_SPECIES] or [0]

    @cached_property
    def species_colours(self) -> dict[int, str]:
        """One that stands for a fate has that fate's colour."""
        palette: dict[int, str] = {}
        for fate, at in self.markers.items():
            is_high = fate not in self._contrasts or self._contrasts[fate][at] > 0
            if is_high:
                palette.setdefault(at, self.fate_colours[fate])
        spare = [one for one in colours(MAX_LINES) if one not in self.fate_colours] or ["black"]
        for count, at in enumerate(one for one in self.species if one not in palette):
            palette[at] = spare[count % len(spare)]
        return palette


def fate_colours(point: RarePoint) -> list[str]:
    """As in the pictures of a run, where a fate that is a species has that species' colour."""
    if set(point.fates) <= set(point.species) and len(point.species) <= MAX_LINES:
        palette = colours(len(point.species))
        return [palette[point.species.index(fate)] for fate in point.fates]
    return colours(len(point.fates))
