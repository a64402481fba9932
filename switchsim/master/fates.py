"""Which fate a cell reaches, when, and how often it changes. A cell keeps its last fate."""

import numpy as np

from switchsim.arrays import Floats
from switchsim.master.solution import TRANSIENT_SHARE, Switching
from switchsim.master.space import Chain, Inverse, Mask, outside
from switchsim.master.truncation import TruncationCheck
from switchsim.model.fate_rule import in_fate
from switchsim.model.fates import Fates


def fate_regions(fates: Fates | None, stage: int, values: Floats) -> Mask:
    """[fate, state]: where a cell commits, given the recorded values of each state."""
    if fates is None:
        return np.zeros((0, len(values)), bool)
    return in_fate(fates.rules[stage], values).T


class Crossings:
    """The chain outside every fate's region, under one stage's rates for ever."""

    def __init__(self, chain: Chain, regions: Mask, check: TruncationCheck) -> None:
        self._chain = chain
        self._regions = regions
        self._check = check
        self._outside = outside(regions)
        self._resolvent = chain.resolvent(self._outside)
        # For each fate, the chance that it is the next one, from each state outside.
        self._committors = [
            _committor(chain, self._resolvent, self._outside, region) for region in regions
        ]

    def switching(self, law: Floats, entry: Floats) -> Switching:
        """From the stationary `law`. `entry` is the mass that starts outside, by its fate."""
        chain = self._chain
        regions = self._regions
        closed = chain.classes >= 0
        shares = np.zeros(len(regions))
        # The flow from fate to fate: for ever, and on the way to a closed class.
        lasting = np.zeros((len(regions), len(regions)))
        passing = np.zeros_like(lasting)
        for fate, region in enumerate(regions):
            # What passes on the way to a closed class weighs only where it is held for ever.
            recurrent = law * region * closed
            transient = law * region * ~closed
            away = self._resolvent.occupation(recurrent @ chain.rates * self._outside)
            start = transient @ chain.rates * self._outside + chain.slowest * entry[fate]
            on_the_way = self._resolvent.occupation(start)
            shares[fate] = np.sum(away + law * region + on_the_way)
            for other in np.flatnonzero(np.arange(len(regions)) != fate):
                into_other = chain.rates @ regions[other]
                lasting[fate, other] = (away + recurrent) @ into_other
                passing[fate, other] = (on_the_way + transient) @ into_other
                self._check.verify(chain, away * self._committors[other])
        flow = np.where(shares[:, None] < TRANSIENT_SHARE, lasting + passing, lasting)
        with np.errstate(divide="ignore", invalid="ignore"):
            return Switching(
                shares=shares,
                in_region=regions @ law,
                rates=flow / shares[:, None],
                never_left=(shares > 0) & ~(lasting + passing).any(axis=1),
                mean_time=float(shares.sum() / lasting.sum()),
            )

    def commitment(self, start: Floats) -> tuple[Floats, float]:
        """Where mass that has no fate yet will first commit, and E[time; it commits]."""
        return _first_exit(self._chain, self._resolvent, self._outside, start, self._check)


def passage(
    chain: Chain, regions: Mask, arrivals: Floats, check: TruncationCheck
) -> tuple[float, float]:
    """For mass that has just committed: the chance that it switches, and E[time; it does]."""
    chance = 0.0
    time = 0.0
    for region in regions:
        start = arrivals * region
        keeps_fate = region | outside(regions)
        if start.any() and not keeps_fate.all():
            exits, spent = _first_exit(chain, chain.resolvent(keeps_fate), keeps_fate, start, check)
            chance += float(exits.sum())
            time += spent
    return chance, time


def _committor(chain: Chain, resolvent: Inverse, alive: Mask, goal: Mask) -> Floats:
    """From each state, the chance of leaving `alive` for `goal`."""
    return resolvent.reward(alive * (chain.rates @ goal))


def _first_exit(
    chain: Chain, resolvent: Inverse, alive: Mask, start: Floats, check: TruncationCheck
) -> tuple[Floats, float]:
    """Where the chain first leaves `alive`, and the time that those who leave have spent."""
    occupation = resolvent.occupation(start * alive)
    on_the_way = occupation * _committor(chain, resolvent, alive, ~alive)
    check.verify(chain, occupation)
    check.verify(chain, on_the_way)
    return (start + occupation @ chain.rates) * ~alive, float(on_the_way.sum())
