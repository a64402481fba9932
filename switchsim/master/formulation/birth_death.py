"""Truncation bounds with no simulation and no solve, where only one count can grow without limit.

That is so of a gene with promoter states and one product. Let the count rise by one at a time, at
a total rate of at most up(x), and fall at a total rate of at least down(x), whatever the other
species and the stage. In the long run as much crosses from x to x + 1 as comes back, and so

    P(x + 1) <= P(x) up(x) / down(x + 1).

A further mode, however deep the valley before it, needs a ratio of 1 or more. The ratios are cheap,
so they are looked at far beyond the states that are then solved for.
"""

from collections.abc import Sequence

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.master.bounds import Bounds
from switchsim.model.network.reactions import Network

_SURVEY_COUNTS = 4096  # how far above its initial value the count is followed
_MAX_BACKGROUNDS = 64
_MAX_PROPENSITIES = 2**22  # worked out in all, over the stages


def birth_death_bounds(
    networks: Sequence[Network], tolerance: float, max_states: int
) -> Bounds | None:
    """Bounds whose edge has a probability below `tolerance`, if this argument finds small ones."""
    initial, changes = networks[0].initial, networks[0].stoichiometry
    sources = changes[(changes >= 0).all(axis=1)]
    growing = np.flatnonzero(sources.any(axis=0))
    if len(growing) != 1:
        return None
    species = int(growing[0])
    if changes[:, species].max() > 1:
        return None
    backgrounds = _backgrounds(initial, changes, species)
    if backgrounds is None:
        return None
    if len(networks) * len(backgrounds) * _SURVEY_COUNTS * max(changes.shape) > _MAX_PROPENSITIES:
        return None
    ratios = _ratios(networks, backgrounds, species)
    if ratios is None:
        return None
    highest = initial[species] + _counts_needed(ratios, tolerance)
    if len(backgrounds) * (highest + 1) > max_states:
        return None
    upper = backgrounds.max(axis=0)
    upper[species] = highest
    return Bounds.up_to(upper, upper.sum())


def _backgrounds(initial: Ints, changes: Ints, species: int) -> Ints | None:
    """Every set of the other counts that reactions allow, whatever their rates; None if many."""
    others = np.arange(len(initial)) != species
    moves = changes * others
    moves = moves[moves.any(axis=1)]
    found = [tuple(initial * others)]
    for background in found:  # which grows meanwhile
        reached = background + moves
        for state in map(tuple, reached[(reached >= 0).all(axis=1)]):
            if state not in found:
                found.append(state)
        if len(found) > _MAX_BACKGROUNDS:
            return None
    return np.array(found)


def _ratios(networks: Sequence[Network], backgrounds: Ints, species: int) -> Floats | None:
    """up(x) / down(x + 1), from the initial count on. None if a law is faulty somewhere."""
    counts = np.repeat(backgrounds[:, None], _SURVEY_COUNTS, axis=1)
    counts[..., species] = networks[0].initial[species] + np.arange(_SURVEY_COUNTS)
    propensities = np.concatenate([network.propensities(counts) for network in networks])
    if not np.all(np.isfinite(propensities) & (propensities >= 0)):
        return None
    change = networks[0].stoichiometry[:, species]
    up = propensities[..., change > 0].sum(axis=-1).max(axis=0)
    down = propensities[..., change < 0].sum(axis=-1).min(axis=0)
    with np.errstate(all="ignore"):
        return np.asarray(up[:-1] / down[1:])


def _counts_needed(ratios: Floats, tolerance: float) -> int:
    """How far up the count must go, for it and all beyond to have less than this probability."""
    not_falling = np.flatnonzero(~(ratios < 1))
    last_peak = int(not_falling[-1]) + 1 if len(not_falling) else 0
    with np.errstate(under="ignore"):
        probabilities = np.cumprod(ratios[last_peak:])  # at most; the peak itself has at most 1
    tails = np.cumsum(probabilities[::-1])[::-1]
    return last_peak + 1 + int(np.count_nonzero(tails >= tolerance))
