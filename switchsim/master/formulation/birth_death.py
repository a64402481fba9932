"""Truncation bounds with no simulation and no solve, where only one count can grow without limit.

That is so of a gene with promoter states and one product. Let the count rise by one at a time, at
a total rate of at most up(x), and fall at a total rate of at least down(x), whatever the other
counts and the stage. In the long run as much crosses from x to x + 1 as comes back, and so

    P(x + 1) <= P(x) up(x) / down(x + 1).

A further mode, however deep the valley before it, needs a ratio of 1 or more. The ratios are cheap,
so they are looked at far beyond the states that are then solved for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.master.bounds import FAR_FROM_ZERO, Bounds
from switchsim.model.network.reactions import Network

_SURVEY_COUNTS = 4096  # how far above its initial value the count is followed
_MAX_BACKGROUNDS = 32
_MAX_PROPENSITIES = 2**22  # so that a survey that fails has wasted little


class _Survey(NamedTuple):
    backgrounds: Ints  # [background, species]: every set of the other counts that can arise
    up: Floats  # by count, from 0
    down: Floats


def birth_death_bounds(networks: Sequence[Network], tolerance: float) -> Bounds | None:
    """Bounds whose edge has a probability below `tolerance`, if this argument finds any."""
    species = _growing_species(networks)
    if species is None or networks[0].stoichiometry[:, species].max() > 1:
        return None
    initial = int(networks[0].initial[species])
    if initial > FAR_FROM_ZERO:  # it needs a lower bound too
        return None
    length = initial + _SURVEY_COUNTS
    survey = _survey(networks, species, length)
    if survey is None:
        return None
    with np.errstate(all="ignore"):
        ratios = survey.up[initial:-1] / survey.down[initial + 1 :]
    highest = initial + _counts_needed(ratios, tolerance)
    if highest >= length:
        return None
    upper = survey.backgrounds.max(axis=0)
    upper[species] = highest
    return Bounds.up_to(upper, upper.sum())


def _growing_species(networks: Sequence[Network]) -> int | None:
    """A guess at the one count without a limit. The survey fails if it is not the only one."""
    changes = networks[0].stoichiometry
    is_source = (changes >= 0).all(axis=1)
    growing = []
    for species in np.flatnonzero(changes[is_source].any(axis=0)):
        # A promoter may be made from nothing too, but by a law that stops once it is on.
        probes = np.array([networks[0].initial, np.ones_like(networks[0].initial)])
        probes[:, species] = _SURVEY_COUNTS
        makes_it = is_source & (changes[:, species] > 0)
        if any((network.propensities(probes)[:, makes_it] > 0).any() for network in networks):
            growing.append(int(species))
        if len(growing) > 1:
            return None
    return growing[0] if growing else None


def _survey(networks: Sequence[Network], species: int, length: int) -> _Survey | None:
    """None if the other counts take many values, or a law is faulty at one of them."""
    changes = networks[0].stoichiometry
    rises = changes[:, species] > 0
    falls = changes[:, species] < 0
    others = np.arange(changes.shape[1]) != species
    cost = len(networks) * length * max(changes.shape)
    max_backgrounds = min(_MAX_BACKGROUNDS, _MAX_PROPENSITIES // cost)
    up = np.zeros(length)
    down = np.full(length, np.inf)
    backgrounds = [tuple(networks[0].initial * others)]
    for background in backgrounds:  # which grows meanwhile
        if len(backgrounds) > max_backgrounds:
            return None
        counts = np.tile(background, (length, 1))
        counts[:, species] = np.arange(length)
        for network in networks:
            propensities = network.propensities(counts)
            if not (propensities.min() >= 0 and np.isfinite(propensities.max())):
                return None
            up = np.maximum(up, propensities[:, rises].sum(axis=1))
            down = np.minimum(down, propensities[:, falls].sum(axis=1))
            for change in changes[propensities.any(axis=0)]:
                reached = tuple(background + change * others)
                if reached not in backgrounds:
                    backgrounds.append(reached)
    return _Survey(np.array(backgrounds), up, down)


def _counts_needed(ratios: Floats, tolerance: float) -> int:
    """How far up the count must go, for it and all beyond to have less than this probability."""
    not_falling = np.flatnonzero(~(ratios < 1))
    last_peak = int(not_falling[-1]) + 1 if len(not_falling) else 0
    with np.errstate(under="ignore"):
        probabilities = np.cumprod(ratios[last_peak:])  # at most; the peak itself has at most 1
    tails = np.cumsum(probabilities[::-1])[::-1]
    return last_peak + 1 + int(np.count_nonzero(tails >= tolerance))
