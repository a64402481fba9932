"""Bounds that are found with no solve must be as safe as a wide survey."""

import numpy as np
import pytest
from scipy import integrate, stats

import switchsim
from switchsim.master.formulation.birth_death import birth_death_bounds
from switchsim.model.point import build_point

pytestmark = pytest.mark.filterwarnings("error")


def network(species, laws, **tables):
    reactions = [{"equation": equation, "propensity": law} for equation, law in laws.items()]
    return {"network": {"species": species, "reactions": reactions}, **tables}


def telegraph(on="2 * Off", made="60 * On", decay="M"):
    laws = {"Off -> On": on, "On -> Off": "3 * On", "On -> On + M": made, "M -> 0": decay}
    return network({"Off": 1, "On": 0, "M": 0}, laws)


def solved(source, **options):
    return switchsim.exact(source, **options)["points"][0]


ONE_SPECIES_PROMOTER = network(
    {"G": 0, "M": 0},
    {"0 -> G": "2 * (1 - G)", "G -> 0": "3 * G", "0 -> M": "60 * G", "M -> 0": "M"},
)


@pytest.mark.parametrize("source", [telegraph(), ONE_SPECIES_PROMOTER])
def test_a_telegraph_gene_has_its_poisson_beta_law_on_few_states(source):
    point = solved(source)
    counts = np.arange(400)
    expected, _ = integrate.fixed_quad(
        lambda p: stats.poisson.pmf(counts[:, None], 60 * p) * stats.beta.pdf(p, 2, 3), 0, 1, n=200
    )
    marginal = point["marginal"][-1]
    assert point["truncation"]["states"] < 300
    assert expected[len(marginal) - 1 :].sum() < 1e-12
    np.testing.assert_allclose(marginal, expected[: len(marginal)], rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("threshold", [200, 1300])
def test_a_mode_beyond_a_valley_far_below_the_tolerance_is_found(threshold):
    # From the low mode, the valley is 1e-17 deep or more. The high one has nearly all the mass.
    low, high = 0.5 * threshold, 2 * threshold
    birth = f"if(X < {threshold}, {low}, {high})"
    point = solved(network({"X": 0}, {"0 -> X": birth, "X -> 0": "X"}))
    x = np.arange(4000)
    logs = np.cumsum(np.log(np.where(x < threshold, low, high) / (x + 1)))
    law = np.exp(logs - logs.max())
    expected = law @ (x + 1) / law.sum()
    assert expected > threshold
    assert point["mean"][0] == pytest.approx(expected, rel=1e-9)


def test_a_trap_that_only_one_promoter_state_has_is_found():
    stuck = "if(M < 200, 1, 0)"
    point = solved(telegraph(on=f"2 * Off * {stuck}", decay=f"M * max(On, {stuck})"))
    assert point["mean"][2] >= 200
    assert point["absorption_time"] > 1e40


def test_the_bounds_hold_every_stage():
    source = network({"X": 0}, {"0 -> X": "if(time < 5, 2, 80)", "X -> 0": "X"})
    (step,) = solved(source, times=[4])["evolution"]
    assert step["mean"][0] == pytest.approx(-2 * np.expm1(-4))
    assert len(step["marginal"][0]) > stats.poisson.isf(1e-12, 80)


@pytest.mark.parametrize(
    ("species", "laws"),
    [
        ({"X": 0}, {"0 -> 3 X": 1, "X -> 0": "X"}),
        ({"X": 0, "Y": 0}, {"0 -> X": 1, "X -> Y": "X", "Y -> 0": "Y"}),
        ({"X": 0}, {"0 -> X": "4.5 - X", "X -> 0": "X"}),
        ({"X": 1}, {"0 -> X": "2 * X", "X -> 0": "X"}),
        ({"X": 10**6}, {"0 -> X": 1e6, "X -> 0": "X"}),
    ],
    ids=["bursts", "two counts", "a faulty law", "growth", "far from 0"],
)
def test_no_bounds_are_claimed_where_the_argument_fails(species, laws):
    point = build_point(switchsim.load_config(network(species, laws)))
    assert birth_death_bounds(point.networks, 1e-12) is None
