"""Rates where leaving a basin takes a fair part of a lifetime, from sums that have no scatter.

The master equation of a birth-death process gives the sums that a replicate has on average, so a
bias shows that thousands of replicates would hide.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from rare_cases import birth_death, exact_rates, point_of
from scipy.linalg import expm
from support import TOLERANCE

from switchsim.splitting.dynamics import Dynamics, stream
from switchsim.splitting.ensemble import coordinate_of
from switchsim.splitting.landing import LONGEST_CALM
from switchsim.splitting.pilot import run_pilot
from switchsim.splitting.rates import switch_rates
from switchsim.splitting.replicate import empty_sums, run_replicate

X = np.arange(120)
BIRTHS = np.select([X < 21, X < 52], [10, 35], 75)
REGIONS = np.array([X <= 17, (X >= 34) & (X <= 36), X >= 80])
# Mid is left after 33 relaxation times: quickly for Low, and slowly for High.
IN_A_ROW = birth_death(
    {"Low": "X <= 17", "Mid": "X >= 34 and X <= 36", "High": "X >= 80"},
    "if(X < 21, 10, if(X < 52, 35, 75))",
)
CORES = {(0, 1): X <= 10, (1, 0): X >= 35, (1, 2): X <= 35, (2, 1): X >= 75}
STEP = 0.1
RELAXATION = 1.0
CALM = 4  # the time with one fate, after which most cells are found to have settled


def generator(births):
    rates = np.diag(births[:-1], 1) + np.diag(X[1:], -1)
    return rates - np.diag(rates.sum(axis=1))


def ensemble_sums(births, regions, source, target, core, step, relaxation):
    """For a unit of weight in the core: the exposure, its ages, the arrivals by X, and theirs."""
    inside = ~np.delete(regions, source, axis=0).any(axis=0)
    absorbing = generator(births) * inside[:, None]
    one_step = expm(absorbing * step)
    weights = regions[source] @ np.linalg.matrix_power(one_step, 200) * inside * core
    weights /= weights.sum()
    oldest = LONGEST_CALM * relaxation
    exposure = outside = transit = age = 0
    arrived = np.zeros(len(X))
    while weights.sum() > 1e-12:
        exposure += step * weights.sum()
        outside += step * weights.sum() * min(age, oldest)
        weights = weights @ one_step
        age += step
        arrived += weights * regions[target]
        transit += weights @ regions[target] * min(age, oldest)
        weights *= inside & ~core
    return exposure, outside, arrived, transit


def landing(arrived, one_step, staying):
    """The time spent in each state, and the weight that settles there, as [fate, X]."""
    weights = arrived.ravel()
    times = np.zeros(len(weights))
    settled = np.zeros(len(weights))
    while weights.sum() > 1e-9:
        stayed = weights @ staying
        for _ in range(round(CALM / STEP)):
            later = weights @ one_step
            times += STEP * (weights + later) / 2
            weights = later
        settled += stayed
        weights -= stayed
    return times.reshape(arrived.shape), settled.reshape(arrived.shape)


@pytest.fixture(scope="module")
def expected():
    fates = len(REGIONS)
    routes = [SimpleNamespace(basin=source, target=target) for source, target in CORES]
    basins = [SimpleNamespace(fates=np.array([fate])) for fate in range(fates)]
    design = SimpleNamespace(names=range(fates), routes=routes, basins=basins)

    # A state is a fate and a count. A cell takes the fate of a region that it enters.
    takes = np.where(REGIONS.any(axis=0), REGIONS, np.eye(fates)[..., None])
    moves = np.einsum("xy,fgy->fxgy", generator(BIRTHS), takes).reshape(fates * len(X), -1)
    switching = np.einsum("xy,gy,fg->fxg", generator(BIRTHS), REGIONS, 1 - np.eye(fates))
    one_step = expm(moves * STEP)
    staying = expm(moves * np.kron(np.eye(fates), np.ones((len(X), len(X)))) * CALM)

    sums = empty_sums(design)
    for at, ((source, target), core) in enumerate(CORES.items()):
        exposure, outside, arrived, transit = ensemble_sums(
            BIRTHS, REGIONS, source, target, core, STEP, RELAXATION
        )
        times, settled = landing(np.outer(np.eye(fates)[target], arrived), one_step, staying)
        sums["exposure"][at] = exposure
        sums["exposure_ages"][at] = outside, exposure
        sums["arrival_ages"][at] = transit, arrived.sum()
        sums["passing"][at] = arrived.sum()
        sums["landing_counts"][at] = np.einsum("fx,fxg->fg", times, switching)
        sums["landing_counts"][at, source, target] += arrived.sum()
        sums["landing_dwell"][at] = times.sum(axis=1)
        sums["landing_dwell"][at, source] += arrived.sum() * STEP / 2  # before the switch
        sums["settled"][at] = settled.sum(axis=1)
    return design, sums, exact_rates(IN_A_ROW)


def largest_bias(design, sums, exact):
    (rates,) = switch_rates(design, {name: values[None] for name, values in sums.items()})
    return max(abs(rates[pair] / exact[pair] - 1) for pair in CORES)


def test_each_of_two_ways_out_has_its_exact_rate(expected):
    assert largest_bias(*expected) < 0.005


@pytest.mark.parametrize("name", ["arrival_ages", "exposure_ages"])
def test_they_would_not_without_either_of_the_ages(expected, name):
    design, sums, exact = expected
    assert largest_bias(design, {**sums, name: 0 * sums[name]}, exact) > 0.008


def test_replicates_that_have_no_ages_take_those_of_the_others(expected):
    design, sums, exact = expected
    pooled = {name: values if "ages" in name else 10 * values for name, values in sums.items()}
    assert largest_bias(design, pooled, exact) == pytest.approx(largest_bias(*expected))


@pytest.mark.slow
def test_replicates_have_the_ages_of_the_master_equation():
    point = point_of(birth_death({"Low": "X <= 10", "High": "X >= 28"}))
    design = run_pilot(point, 1)
    (route,) = design.routes
    dynamics = Dynamics(point, None, stream(1, 0, 0), None)
    core = coordinate_of(dynamics, 1, route.fit)(X[:, None].astype(float)) <= route.levels[0]
    regions = np.array([X <= 10, X >= 28])
    exposure, outside, arrived, transit = ensemble_sums(
        np.full(len(X), 10), regions, 0, 1, core, route.step, design.basins[0].relaxation
    )
    runs = [run_replicate(point, design, 1, index).sums for index in range(60)]
    means = {"exposure_ages": outside / exposure, "arrival_ages": transit / arrived.sum()}
    for name, exact in means.items():
        found = np.array([np.divide(*one[name][0]) for one in runs])
        margin = TOLERANCE * found.std() / np.sqrt(len(found))
        assert abs(found.mean() - exact) < margin < 0.1 * exact
