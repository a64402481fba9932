"""Which fate a cell reaches, when, and how often it changes. A cell keeps its last fate."""

from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.space import Chain, Inverse, Mask, outside
from switchsim.master.truncation import Gauge
from switchsim.model.fates import Fates

# The long-run share of a fate that every cell leaves for good is about 1e-200, which stands for 0.
TRANSIENT_SHARE = 1e-100


def exact_lifetimes(rates: Floats) -> dict[str, Floats]:
    """From rates as [from, to]. An infinite lifetime has no number, and so no error or bound."""
    leaving = rates.sum(axis=1)
    lifetime = 1 / np.where(leaving > 0, leaving, np.nan)
    return {
        "lifetime": lifetime,
        "lifetime_error": np.where(leaving > 0, 0.0, np.nan),
        "lifetime_bound": np.full(len(rates), np.nan),
    }


def fate_regions(fates: Fates | None, values: Floats) -> Mask:
    """[fate, state]: where a cell commits, given the recorded values of each state."""
    if fates is None:
        return np.zeros((0, len(values)), bool)
    x = values[:, list(fates.species)]
    above = x > fates.low
    return np.asarray(((x >= fates.high) & (above.sum(axis=1) == 1)[:, None]).T)


class Crossings:
    """The chain outside every fate's region, under one stage's rates for ever."""

    def __init__(self, chain: Chain, regions: Mask, gauge: Gauge) -> None:
        self._chain, self._regions, self._gauge = chain, regions, gauge
        self._outside = outside(regions)
        self._resolvent = chain.resolvent(self._outside)
        # [fate, state]: the chance that this fate is the next one, from each state outside.
        self._next = np.array([_chance(chain, self._resolvent, self._outside, r) for r in regions])

    def switching(self, law: Floats, entry: Floats) -> dict[str, Any]:
        """The long-run shares and rates. `entry` is the mass that starts outside, by its fate."""
        chain, regions, closed = self._chain, self._regions, self._chain.classes >= 0
        shares = np.zeros(len(regions))
        # The flow from fate to fate: for ever, and on the way to a closed class.
        lasting = np.zeros((len(regions), len(regions)))
        passing = np.zeros_like(lasting)
        for fate, region in enumerate(regions):
            # What passes on the way to a closed class weighs only where it is held for ever.
            recurrent, transient = law * region * closed, law * region * ~closed
            away = self._resolvent.occupation(recurrent @ chain.rates * self._outside)
            start = transient @ chain.rates * self._outside + chain.slowest * entry[fate]
            on_the_way = self._resolvent.occupation(start)
            shares[fate] = np.sum(away + law * region + on_the_way)
            for other in np.flatnonzero(np.arange(len(regions)) != fate):
                into_other = chain.rates @ regions[other]
                lasting[fate, other] = (away + recurrent) @ into_other
                passing[fate, other] = (on_the_way + transient) @ into_other
                self._gauge.check(chain, away * self._next[other])
        flow = np.where(shares[:, None] < TRANSIENT_SHARE, lasting + passing, lasting)
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = flow / shares[:, None]
            return {
                "final": shares,
                "in_region": regions @ law,
                "switch_rates": rates,
                **exact_lifetimes(rates),
                "never_left": (shares > 0) & ~(lasting + passing).any(axis=1),
                "mean_switch_time": shares.sum() / lasting.sum(),
            }

    def commitment(self, start: Floats) -> tuple[Floats, float]:
        """Where mass that has no fate yet will first commit, and E[time; it commits]."""
        return _arrival(self._chain, self._resolvent, self._outside, start, self._gauge)


def passage(chain: Chain, regions: Mask, arrivals: Floats, gauge: Gauge) -> tuple[Floats, float]:
    """For mass that has just committed: the chance of leaving each fate, and E[time; it does]."""
    chances, time = np.zeros(len(regions)), 0.0
    for fate, region in enumerate(regions):
        alive = region | outside(regions)
        if np.any(start := arrivals * region) and not alive.all():
            ends, spent = _arrival(chain, chain.resolvent(alive), alive, start, gauge)
            chances[fate], time = ends.sum(), time + spent
    return chances, time


def _chance(chain: Chain, resolvent: Inverse, alive: Mask, goal: Mask) -> Floats:
    return resolvent.reward(alive * (chain.rates @ goal))


def _arrival(
    chain: Chain, resolvent: Inverse, alive: Mask, start: Floats, gauge: Gauge
) -> tuple[Floats, float]:
    """Where the chain first leaves `alive`, and the time that those who leave have spent."""
    occupation = resolvent.occupation(start * alive)
    on_the_way = occupation * _chance(chain, resolvent, alive, ~alive)
    gauge.check(chain, occupation)
    gauge.check(chain, on_the_way)
    return (start + occupation @ chain.rates) * ~alive, float(on_the_way.sum())
