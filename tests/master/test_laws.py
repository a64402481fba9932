"""Models whose master equation has a closed form."""

import math

import numpy as np
import pytest
from scipy import stats

import switchsim

pytestmark = pytest.mark.filterwarnings("error")


def network(species, *reactions, **tables):
    entries = [
        {"equation": equation, "propensity" if isinstance(law, str) else "rate": law}
        for equation, law in reactions
    ]
    return {"network": {"species": species, "reactions": entries}, **tables}


def solved(source, **options):
    return switchsim.exact(source, **options)["points"][0]


def test_even_the_far_tail_of_a_poisson_law_keeps_its_digits():
    point = solved(network({"X": 0}, ("0 -> X", 300), ("X -> 0", 1)), tolerance=1e-30)
    (marginal,) = point["marginal"]
    assert max(marginal[0], marginal[-1]) < 1e-30
    np.testing.assert_allclose(marginal, stats.poisson.pmf(range(len(marginal)), 300), 1e-9)
    assert point["events_per_time"] == pytest.approx(600)


def test_large_counts_need_only_the_states_around_them():
    point = solved(network({"X": 10**6}, ("0 -> X", 1e6), ("X -> 0", 1)))
    assert point["truncation"]["states"] < 50_000
    assert point["mean"][0] == pytest.approx(1e6, rel=1e-9)
    assert point["covariance"][0][0] == pytest.approx(1e6, rel=1e-7)


def test_bursts_widen_the_bounds_until_the_tail_is_in():
    point = solved(
        network(
            {"M": 0, "P": 0}, ("0 -> M", 0.1), ("M -> 0", 1), ("M -> M + P", 5), ("P -> 0", 0.1)
        )
    )
    assert point["mean"] == pytest.approx([0.1, 5], rel=1e-8)
    assert point["covariance"][1][1] == pytest.approx(5 * (1 + 5 / 1.1), rel=1e-7)
    assert point["truncation"]["edge_mass"] < 1e-9


def test_a_mode_beyond_a_deep_valley_is_found():
    birth = "2 + 600 * X^4 / (300^4 + X^4) + 400 * X^8 / (90^8 + X^8)"
    point = solved(network({"X": 0}, ("0 -> X", birth), ("X -> 0", 1)))
    x = np.arange(2000.0)
    rate = 2 + 600 * x**4 / (300**4 + x**4) + 400 * x**8 / (90**8 + x**8)
    logs = np.cumsum(np.log(rate / (x + 1)))
    law = np.exp(logs - logs.max())
    assert point["mean"][0] == pytest.approx(law @ (x + 1) / law.sum(), rel=1e-9)
    assert point["mean"][0] > 900


def test_a_conserved_total_gives_a_binomial_law():
    point = solved(network({"A": 40, "B": 0}, ("A -> B", 1), ("B -> A", 3)))
    np.testing.assert_allclose(point["marginal"][1], stats.binom.pmf(range(41), 40, 0.25), 1e-10)
    assert point["truncation"] == {"states": 41, "lower": [0, 0], "upper": [40, 40], "edge_mass": 0}


def test_dimerisation_from_nine_stops_at_one():
    point = solved(network({"P": 9, "D": 0}, ("2 P -> D", 1)))
    assert point["mean"] == pytest.approx([1, 4])
    assert point["absorption_time"] == pytest.approx(sum(1 / math.comb(n, 2) for n in (9, 7, 5, 3)))


def test_several_closed_classes_are_weighted_from_the_initial_state():
    fates = {"high": 10, "low": 0}
    ruin = network({"A": 3, "B": 7}, ("A + B -> 2 A", 2), ("A + B -> 2 B", 1), fates=fates)
    point, wins = solved(ruin), (1 - 0.5**3) / (1 - 0.5**10)
    assert point["closed_classes"] == 2
    assert point["mean"][0] == pytest.approx(10 * wins)
    assert point["fates"]["first"] == pytest.approx([wins, 1 - wins])
    assert point["fates"]["final"] == pytest.approx([wins, 1 - wins])
    assert point["fates"]["mean_commitment_time"] == pytest.approx(point["absorption_time"])
    assert point["fates"]["mean_switch_time"] is None
    assert point["fates"]["passage_time"] is None


def test_a_later_stage_starts_from_what_the_earlier_one_left():
    source = network({"A": 20}, schedule=[{"time": 2, "set": {"network.parameters.k": 0}}])
    source["network"] |= {
        "parameters": {"k": 0.5},
        "reactions": [{"equation": "A -> 0", "rate": "k"}],
    }
    stages = solved(source)["stages"]
    assert [stage["mean"][0] for stage in stages] == pytest.approx([0, 20 / math.e])


def test_without_basal_expression_a_gene_dies_out_but_keeps_its_fate():
    point = solved({"circuit": {"N": 1, "initial": 99}, "rates": {"basal": 0}, "fates": {}})
    assert point["mean"] == [0]
    assert point["absorption_time"] > 1e40
    assert point["fates"]["final"] == pytest.approx([1])


def test_a_switching_time_beyond_the_precision_of_doubles_keeps_its_digits():
    n = 60
    up, down = "B * (1 + A^2) / 60", "A * (1 + B^2) / 60"
    source = network(
        {"A": n, "B": 0}, ("B -> A", up), ("A -> B", down), fates={"high": n, "low": 0}
    )
    a = np.arange(n + 1.0)
    rises, falls = (n - a) * (1 + a**2) / 60, a * (1 + (n - a) ** 2) / 60
    weights = np.cumprod([1, *(rises[:-1] / falls[1:])])
    time = np.sum(np.cumsum(weights)[:-1] / (weights * rises)[:-1])
    fates = solved(source)["fates"]
    assert time > 1e17
    assert fates["passage_time"] == pytest.approx(time, rel=1e-9)
    assert fates["mean_switch_time"] == pytest.approx(time, rel=1e-9)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_stepped_basal_rate_follows_its_poisson_law(copies):
    point = solved(
        {
            "circuit": {"N": 1, "kappa": 0, "R": 10, "promoters": copies},
            "schedule": [{"time": 150, "set": {"rates.basal": 0.03}}],
        },
        times=[1e6, 0, 40, 150, 200],
    )
    at_step = 10 * -math.expm1(-1.5)
    means = [0, 10 * -math.expm1(-0.4), at_step, 30 + (at_step - 30) * math.exp(-0.5), 30]
    assert [law["time"] for law in point["evolution"]] == [0, 40, 150, 200, 1e6]
    for law, mean in zip(point["evolution"], means, strict=True):
        poisson = stats.poisson.pmf(range(len(law["marginal"][0])), copies * mean)
        assert np.abs(law["marginal"][0] - poisson).sum() < 1e-8
    assert [stage["mean"][0] / copies for stage in point["stages"]] == pytest.approx([10, 30])


def test_growth_without_end_still_has_a_law_at_each_time():
    point = solved(network({"X": 0}, ("0 -> X", 2)), times=[25])
    assert point["mean"] is None
    assert point["evolution"][0]["covariance"][0][0] == pytest.approx(50)
    branching = network({"X": 10}, ("X -> 2 X", 1), ("X -> 0", 0.5))
    law = solved(branching, times=[2], stationary=False)["evolution"][0]
    assert law["mean"][0] == pytest.approx(10 * math.e, rel=1e-8)


def test_the_error_bound_holds_where_the_truncation_is_coarse():
    source = {"circuit": {"N": 1, "kappa": 0}}
    law = solved(source, times=[2000], stationary=False, tolerance=1e-5)["evolution"][0]
    poisson = stats.poisson.pmf(range(len(law["marginal"][0])), 100 * -math.expm1(-20))
    assert 1e-7 < np.maximum(law["marginal"][0] - poisson, 0).sum() <= law["error_bound"]


def test_outputs_get_moments_too():
    source = network({"X": 0}, ("0 -> X", 4), ("X -> 0", 1))
    source["network"]["outputs"] = {"half": "X / 2"}
    assert solved(source)["covariance"][1] == pytest.approx([2, 1])
