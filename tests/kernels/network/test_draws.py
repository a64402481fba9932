"""Draws have their laws at any size of their arguments, and each occurrence is independent."""

import numpy as np
import pytest
from scipy import stats
from support import TOLERANCE, z_scores

import switchsim

CELLS = 40_000
FALSE_ALARMS = 1e-5
QUIET = {"samples": 2, "keep": 0}


def huge(mean, variance):
    """So large a count is normal to within its skew, 1e-6. SciPy's own law fails at that size."""
    return stats.norm(mean, np.sqrt(variance))


# Each with its law, and one that is slightly wrong.
LAWS = {
    "uniform()": (stats.uniform(), stats.uniform(0, 1.03)),
    "uniform(-3, 5)": (stats.uniform(-3, 8), stats.uniform(-3.2, 8)),
    "normal()": (stats.norm(), stats.norm(0, 1.04)),
    "normal(-7, 0.01)": (stats.norm(-7, 0.01), stats.norm(-7.0006, 0.01)),
    "lognormal(1, 2)": (stats.lognorm(2, scale=np.e), stats.lognorm(2.08, scale=np.e)),
    "gamma(0.01)": (stats.gamma(0.01), stats.gamma(0.0107)),
    "gamma(0.6, 3)": (stats.gamma(0.6, scale=3), stats.gamma(0.63, scale=3)),
    "gamma(1)": (stats.gamma(1), stats.gamma(1.05)),
    "gamma(150, 2)": (stats.gamma(150, scale=2), stats.gamma(150.7, scale=2)),
    "gamma(1e22)": (huge(1e22, 1e22), huge(1e22, 1.08e22)),
    "poisson(0.05)": (stats.poisson(0.05), stats.poisson(0.06)),
    "poisson(16)": (stats.poisson(16), stats.poisson(16.2)),
    "poisson(17.5)": (stats.poisson(17.5), stats.poisson(17.7)),
    "poisson(4000)": (stats.poisson(4000), stats.poisson(4004)),
    "poisson(1e15)": (huge(1e15, 1e15), huge(1e15, 1.08e15)),
    "binomial(1, 0.3)": (stats.binom(1, 0.3), stats.binom(1, 0.32)),
    "binomial(9, 0.8)": (stats.binom(9, 0.8), stats.binom(9, 0.81)),
    "binomial(35, 0.5)": (stats.binom(35, 0.5), stats.binom(35, 0.505)),
    "binomial(5000, 0.93)": (stats.binom(5000, 0.93), stats.binom(5001, 0.93)),
    "binomial(1e20, 3e-20)": (stats.poisson(3), stats.poisson(3.1)),
    "binomial(1e20, 4e-19)": (stats.poisson(40), stats.poisson(40.35)),
    "binomial(1e15, 0.25)": (huge(2.5e14, 1.875e14), huge(2.5e14, 2.03e14)),
}
CERTAIN = {
    "uniform(2, 2)": 2,
    "normal(3, 0)": 3,
    "lognormal(0, 0)": 1,
    "gamma(0)": 0,
    "gamma(1e-100)": 0,
    "gamma(2, 0)": 0,
    "poisson(0)": 0,
    "poisson(1e-100)": 0,
    "poisson(1e90)": 1e90,
    "binomial(0, 0.5)": 0,
    "binomial(1e15, 0)": 0,
    "binomial(1e15, 1)": 1e15,
    "binomial(1e90, 0.5)": 5e89,
    "binomial(0.1 * 3 * 10, 1)": 3,
    "if(1 > uniform(), 4, normal(0, -uniform()))": 4,  # a branch that is not taken does not draw
}


def drawn(formulas, cells=CELLS):
    """The values of each formula, by its text."""
    names = [f"p{at}" for at in range(len(formulas))]
    config = {
        "network": {"species": {"X": 0}, "parameters": dict.fromkeys(names, 1)},
        "cells": {f"network.parameters.{x}": text for x, text in zip(names, formulas, strict=True)},
        "run": {"trajectories": cells, "time": 1, "seed": 1},
        "record": QUIET,
    }
    return dict(zip(formulas, switchsim.run(config, workers=1).point()["drawn"].T, strict=True))


def p_value(values, law):
    """Of the counts between the law's quantiles, which reach into both tails."""
    levels = np.concatenate([[0.002, 0.01], np.linspace(0.05, 0.95, 19), [0.99, 0.998]])
    edges = np.unique(law.ppf(levels))
    edges = edges[law.cdf(edges) < 1]
    counts = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    chances = np.diff([0, *law.cdf(edges), 1])
    return stats.chisquare(counts, chances * len(values)).pvalue


@pytest.fixture(scope="module")
def values():
    return drawn(list(LAWS))


@pytest.mark.parametrize("formula", LAWS)
def test_a_draw_has_its_law(values, formula):
    right, wrong = LAWS[formula]
    assert p_value(values[formula], right) > FALSE_ALARMS
    assert p_value(values[formula], wrong) < FALSE_ALARMS


@pytest.mark.parametrize("formula", ["poisson(1e15)", "binomial(1e15, 0.25)"])
def test_a_huge_count_has_random_last_digits(values, formula):
    digits = np.bincount((values[formula] % 16).astype(int))
    assert np.all(values[formula] % 1 == 0)
    assert stats.chisquare(digits).pvalue > FALSE_ALARMS


def test_arguments_at_the_ends_of_their_ranges():
    for formula, found in drawn(list(CERTAIN), 200).items():
        np.testing.assert_allclose(found, CERTAIN[formula], rtol=1e-15, err_msg=formula)


def test_each_written_draw_is_made_once():
    laws = {
        "normal() - normal()": stats.norm(0, np.sqrt(2)),
        "normal()^2": stats.chi2(1),
        "mod(uniform(0, 6), 2)": stats.uniform(0, 2),  # mod and tan repeat their argument
        "tan(pi * uniform(-0.5, 0.5))": stats.cauchy(),
        "poisson(gamma(3, 4))": stats.nbinom(3, 1 / 5),
        "if(binomial(1, 0.25), uniform(0, 1), uniform(1, 4))": stats.uniform(0, 4),
    }
    for formula, found in drawn(list(laws), 10_000).items():
        assert p_value(found, laws[formula]) > FALSE_ALARMS, formula


def test_the_streams_stay_as_they_are():
    """Another value here means other trajectories for a seed: see STREAMS."""
    formulas = ["uniform()", "normal()", "lognormal()", "gamma(0.5)", "poisson(1e3)"]
    found = drawn([*formulas, "binomial(1000, 0.3)"], 1)
    pinned = [
        0.6075254358488861,
        1.0586834866160824,
        3.1084272876004313,
        0.003993584908796921,
        1036.0,
        316.0,
    ]
    assert [float(column[0]) for column in found.values()] == pinned
    first_bits = np.random.SFC64(np.random.SeedSequence(1, spawn_key=(0, 0))).random_raw()
    assert found["uniform()"][0] == (first_bits % 2**52 + 0.5) / 2**52


@pytest.mark.parametrize("from_trigger", [True, False])
def test_an_event_draws_afresh_for_each_name_and_firing(run_network, from_trigger):
    steps = {"a": "a + normal()", "b": "b + normal()", "next": "next + 1"}
    event = {"when": "time >= next", "set": steps, "values_from_trigger": from_trigger}
    network = {
        "species": {"X": 0},
        "parameters": {"a": 0, "b": 0, "next": 1},
        "outputs": {"gap": "a - b"},
        "events": [event],
    }
    gap = run_network(network, 4000, run={"time": 9.5}, record=QUIET)["final_state"][:, 1]
    assert p_value(gap, stats.norm(0, np.sqrt(18))) > FALSE_ALARMS
    assert p_value(gap, stats.norm(0, np.sqrt(24))) < FALSE_ALARMS


@pytest.mark.parametrize(("kept", "is_right"), [(0.5, True), (0.51, False)])
def test_a_dividing_lineage_has_its_mean_and_variance(run_network, kept, is_right):
    """Bursts of b come at rate k, and each unit of time a division keeps half of the molecules.

    Just after one, m = (m + b k) / 2 and v = (v + b^2 k) / 4 + (m + b k) / 4.
    """
    burst, rate = 4, 5
    division = {"X": f"binomial(X, {kept})", "next": "next + 1"}
    network = {
        "species": {"X": 0},
        "parameters": {"next": 1},
        "reactions": [{"equation": f"0 -> {burst} X", "rate": rate}],
        "events": [{"when": "time >= next", "set": division}],
    }
    counts = run_network(network, 10_000, run={"time": 16}, record=QUIET)["final_state"][:, 0]
    mean = burst * rate
    variance = (burst**2 * rate + 2 * burst * rate) / 3
    scores = z_scores(np.column_stack([counts, (counts - mean) ** 2]), [mean, variance])
    assert (scores.max() < TOLERANCE) == is_right
