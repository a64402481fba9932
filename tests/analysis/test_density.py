"""Modes, total variation, mass out of range, and the cells of the simplex."""

import numpy as np
import pytest
from scipy import stats

import switchsim
from switchsim.analysis.coverage import simplex_cells
from switchsim.analysis.density import Density, total_variation
from switchsim.analysis.modes import _cropped, _in_order, _partition, _placed

COUNTS = np.arange(200)


def density(mass, width=1):
    edges = [np.arange(length + 1) * width - 0.5 for length in mass.shape]
    return Density(tuple(edges), mass, max(1 - mass.sum(), 0))


def find_modes(density, draws):
    """Of a density with no run behind it, that is worth so many independent draws."""
    return _in_order(_placed(_partition(_cropped(density), draws, moving=False)))


def test_modes_of_a_mixture_have_its_places_and_weights():
    mass = 0.3 * stats.poisson(20.5).pmf(COUNTS) + 0.7 * stats.poisson(120.5).pmf(COUNTS)
    modes = find_modes(density(mass), np.inf)
    assert [mode.at[0].value for mode in modes] == [20, 120]
    assert [mode.mass.value for mode in modes] == pytest.approx([0.3, 0.7])


def test_skipped_counts_and_plateaus_make_no_modes():
    even = np.where(COUNTS % 2, 0, 2 * stats.poisson(80).pmf(COUNTS))
    dimers = np.zeros((101, 51))  # monomers + 2 dimers = 100
    dimers[100 - 2 * COUNTS[:51], COUNTS[:51]] = stats.binom(50, 0.5).pmf(COUNTS[:51])
    ring = np.exp(-((np.hypot(*np.mgrid[-60:60, -60:60]) - 40) ** 2) / 32)
    for flat, laws in (False, [even, dimers, np.eye(3)[1]]), (True, [np.ones(50), ring]):
        for mass in laws:
            assert [mode.flat for mode in find_modes(density(mass / mass.sum()), np.inf)] == [flat]


@pytest.mark.parametrize("draws", [60, 300, 30_000])
def test_noise_makes_no_modes_and_hides_no_clear_one(draws):
    random = np.random.default_rng(1)
    one = np.outer(*[stats.poisson(30).pmf(COUNTS[:70])] * 2)
    corner = np.outer(stats.poisson(40).pmf(COUNTS[:70]), stats.poisson(1).pmf(COUNTS[:70]))
    for law, count in (one, 1), (one.sum(axis=0), 1), (corner + corner.T, 2):
        samples = random.multinomial(draws, law.ravel() / law.sum(), 20) / draws
        found = [len(find_modes(density(x.reshape(law.shape)), draws)) for x in samples]
        assert found.count(count) >= 18


def poissons(*parts, length=6000):
    return sum(weight * stats.poisson(mean).pmf(np.arange(length)) for weight, mean in parts)


@pytest.mark.parametrize("draws", [300, 1e5, np.inf])
@pytest.mark.parametrize(
    "means", [(200.5, 5000.5), (3.5, 5000.5), (0.5, 30.5, 5000.5), (20.5, 4000.5, 4600.5)]
)
def test_each_peak_is_found_at_its_own_scale(means, draws):
    modes = find_modes(density(poissons(*((1 / len(means), mean) for mean in means))), draws)
    assert [mode.mass.value for mode in modes] == pytest.approx(
        [1 / len(means)] * len(means), abs=0.01
    )
    for mode, mean in zip(modes, means, strict=True):
        assert abs(mode.at[0].value - int(mean)) <= min(2 * mode.at[0].error, 1)
        assert mode.at[0].error < np.sqrt(mean)


def test_a_spike_is_found_beside_a_broad_peak():
    mass = 0.95 * stats.gamma(3, scale=50).pdf(np.arange(1000))
    mass[0] = 0.05
    spike, broad = find_modes(density(mass), 1000)
    assert spike.at[0].value == 0
    assert abs(broad.at[0].value - 100) < 2 * broad.at[0].error < 100


def test_joint_peaks_are_found_at_their_own_scales_on_unequal_bins():
    places = [(3.5, 2.5), (3.5, 40.5), (3000.5, 400.5)]
    mass = sum(
        np.outer(poissons((1, x), length=4000), poissons((1, y), length=500)) for x, y in places
    )
    joined = mass.reshape(500, 8, 500).sum(axis=1) / len(places)
    edges = np.arange(501) * 8 - 0.5, np.arange(501) - 0.5
    modes = find_modes(Density(edges, joined, 0), 500)
    found = [[place.value for place in mode.at] for mode in modes]
    assert np.all(np.abs(np.subtract(found, places)) <= [8, 1])


@pytest.mark.parametrize("draws", [100, 3000, 100_000])
def test_noise_on_a_plateau_or_a_slope_makes_no_modes(draws):
    random = np.random.default_rng(1)
    slope, ridge = (
        np.exp(-COUNTS / 30),
        np.exp(-((np.add.outer(*[COUNTS[:60]] * 2) - 59) ** 2) / 18),
    )
    for law in np.ones(200), slope, ridge:
        samples = random.multinomial(draws, law.ravel() / law.sum(), 20) / draws
        found = [len(find_modes(density(x.reshape(law.shape)), draws)) for x in samples]
        assert found.count(1) >= 18


def test_sharp_peaks_far_apart_are_not_flat():
    mass = (stats.poisson(1).pmf(COUNTS) + stats.poisson(150).pmf(COUNTS)) / 2
    assert [mode.flat for mode in find_modes(density(mass), 200)] == [False, False]


def test_the_critical_density_peaks_at_the_ends_of_its_line(made):
    (pair,) = switchsim.analyze(made("critical"))["points"][0]["pairs"]
    np.testing.assert_allclose([mode["at"] for mode in pair["modes"]], [[0, 97], [97, 0]], atol=6)


def test_total_variation_aligns_bins_and_counts_what_is_outside():
    ten, twelve = stats.poisson(10).pmf(COUNTS), stats.poisson(12).pmf(COUNTS)
    exact = np.abs(ten - twelve).sum() / 2
    assert total_variation(density(ten), density(twelve)) == pytest.approx(exact)
    assert total_variation(density(ten[:12]), density(twelve)) == pytest.approx(exact)
    coarse = density(ten.reshape(-1, 4).sum(axis=1), 4)
    assert total_variation(coarse, density(ten[:30])) == pytest.approx(0, abs=1e-12)
    one, other = np.outer(ten, twelve), np.outer(twelve, ten)
    exact = np.abs(one - other).sum() / 2
    assert total_variation(density(one[:60, :70]), density(other)) == pytest.approx(exact)


def test_mass_out_of_range_is_reported(summary, poisson):
    entry, beyond = summary(poisson, {"record.upper": 12}), stats.poisson(10).sf(12)
    assert entry["outside"] == pytest.approx([beyond] * 2, abs=0.02)
    assert entry["pairs"][0]["outside"] == pytest.approx(1 - (1 - beyond) ** 2, abs=0.03)
    assert "record.upper" in entry["warnings"][0]
    assert summary(poisson)["outside"] == [0, 0]


@pytest.mark.parametrize(("genes", "cells"), [(2, 20), (3, 100), (5, 81), (7, 64)])
def test_the_cells_of_the_simplex_are_of_equal_size(genes, cells):
    states = np.random.default_rng(1).exponential(size=(50_000, genes))
    found, counts = np.unique(simplex_cells(states), return_counts=True)
    assert len(found) == cells
    assert stats.chisquare(counts).pvalue > 1e-5
    assert np.isin(simplex_cells(np.eye(genes)), found).all()


def test_a_deep_valley_shows_between_a_few_cells_that_never_switch(summary):
    reactions = [
        {"equation": "S -> 0", "rate": 100},
        {"equation": "S -> On", "rate": 100},
        {"equation": "0 -> X", "propensity": "(0.5 + 20 * On) * (1 - S)"},
        {"equation": "X -> 0", "rate": 1},
    ]
    document = {
        "network": {"species": {"X": 0, "S": 1, "On": 0}, "reactions": reactions},
        "run": {"trajectories": 12, "time": 60, "burn_in": 10, "seed": 1},
    }
    low, high = summary(document)["modes"][0]
    assert low["at"] == 0
    assert abs(high["at"] - 20) < 2 * high["at_error"] < 10
    assert abs(high["mass"] - 0.5) < 2 * high["mass_error"] < 0.5
