"""The long-run rates between fates, from what cells do in the basins and between them.

As in master/fates.py, a rate is the flow from one fate to another, over the share of cells that
have the first. All arrays here begin with an axis of alternatives, for the jackknife.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats
from switchsim.splitting.design import Design

# Basins are joined by this share of the slowest rate, so that one which is left for good has cells.
_LEAK = 1e-9
_LEAST_EXPOSURE = 0.5  # as a share, so that a wild replicate cannot make it negative


class Flows(NamedTuple):
    """For each unit of time that a cell spends in a basin, with all that follows its leaving."""

    switches: Floats  # [alternative, basin, from, to]
    dwell: Floats  # [alternative, basin, fate]
    moves: Floats  # [alternative, basin, the basin where it settles]


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """0 where nothing was watched."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def _mean(sum_and_weight: Floats) -> Floats:
    return _ratio(sum_and_weight[..., 0], sum_and_weight[..., 1])


def _exposures(design: Design, sums: Mapping[str, Floats]) -> Floats:
    """The time in which settled cells would give each route's arrivals, as [alternative, route].

    An ensemble times its cells from the core, but a landing ends with settled cells. Those are
    further on by the time that the way out takes, and behind by the time that they have spent
    outside the core, which on average is the time that they need to get back. That lead is gained
    once for each departure from the basin, by whichever route.
    """
    exposure = sums["exposure"]
    arrived = sums["passing"][..., -1]
    lead = _mean(sums["arrival_ages"]) - _mean(sums["exposure_ages"])
    basins = np.array([route.basin for route in design.routes])
    leaving = _ratio(arrived, exposure) @ (basins[:, None] == basins)
    return np.asarray(exposure * np.maximum(1 - leaving * lead, _LEAST_EXPOSURE))


def flows(design: Design, sums: Mapping[str, Floats]) -> Flows:
    watched = sums["dwell"][:, :-1].sum(axis=-1, keepdims=True)
    switches = _ratio(sums["counts"][:, :-1], watched[..., None])
    dwell = _ratio(sums["dwell"][:, :-1], watched)
    for at, basin in enumerate(design.basins):
        if len(basin.fates) == 1:
            dwell[:, at, basin.fates[0]] = 1
    exposures = _exposures(design, sums)
    moves = np.zeros((len(dwell), len(design.basins), len(design.basins)))
    for at, route in enumerate(design.routes):
        exposure = exposures[:, at, None]
        switches[:, route.basin] += _ratio(sums["landing_counts"][:, at], exposure[..., None])
        dwell[:, route.basin] += _ratio(sums["landing_dwell"][:, at], exposure)
        moves[:, route.basin] += _ratio(sums["settled"][:, at], exposure)
    return Flows(switches, dwell, moves)


def switch_rates(design: Design, sums: Mapping[str, Floats]) -> Floats:
    """[alternative, from, to], and 0 where no switch was seen."""
    each = flows(design, sums)
    shares = stationary_shares(each.moves)
    switches = np.einsum("ab,abfg->afg", shares, each.switches)
    dwell = np.einsum("ab,abf->af", shares, each.dwell)
    for at, basin in enumerate(design.basins):
        # Cells that turn back as they arrive say nothing of those that have settled.
        switches[:, basin.fates] *= each.switches[:, at, basin.fates] > 0
    # Some fates are met only on the way from the initial state.
    from_start = _ratio(sums["counts"][:, -1], sums["dwell"][:, -1, :, None])
    return np.where(dwell[..., None] > 0, _ratio(switches, dwell[..., None]), from_start)


def stationary_shares(moves: Floats) -> Floats:
    """By elimination without subtraction, since the rates can differ by many orders."""
    count = moves.shape[-1]
    slowest = moves[moves > 0].min(initial=1.0)
    rates = moves + _LEAK * slowest
    shares = np.ones(moves.shape[:2])
    for last in range(count - 1, 0, -1):
        rates[:, :last, last] /= rates[:, last, :last].sum(axis=-1, keepdims=True)
        rates[:, :last, :last] += rates[:, :last, last, None] * rates[:, None, last, :last]
    for at in range(1, count):
        shares[:, at] = np.sum(shares[:, :at] * rates[:, :at, at], axis=-1)
    return _ratio(shares, shares.sum(axis=-1, keepdims=True))
