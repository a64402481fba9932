"""Known answers at full size, the coverage of the errors, and plain simulation. All are opt-in."""

import numpy as np
import pytest
from rare_cases import (
    birth_death,
    circuit,
    exact_first_fates,
    exact_rates,
    split,
    split_until,
    z_score,
)
from support import TOLERANCE

import switchsim

pytestmark = pytest.mark.slow

SEEDS = range(100)
ISOMERS = {
    "network": {
        "species": {"A": 100, "B": 0},
        "reactions": [{"equation": "A -> B", "rate": 0.12}, {"equation": "B -> A", "rate": 1}],
    },
    "fates": {"when": {"High": "B >= 30"}},
}
SWITCH_WITH_MRNA = {
    "genes": {
        "edges": ["X1 -| X2", "X2 -| X1"],
        "basal": 0.05,
        "production": 2,
        "degradation": 0.2,
        "threshold": 20,
        "hill": 3,
        "mrna": {"translation": 5, "degradation": 0.5},
    },
    "fates": {"high": 80, "low": 10},
}


@pytest.mark.parametrize(
    ("source", "exact"),
    [
        (circuit(2, 100), 2.15893e-7),
        (circuit(4, 150), 8.33474e-10),
        (circuit(4, 150, binding=10), 2.49847e-15),
    ],
)
def test_the_two_gene_circuit_switches_at_its_exact_rate(source, exact):
    found = split_until(source, 0.1)
    for rate in found.switch_rates[0][1], found.switch_rates[1][0]:
        assert z_score(rate, exact) < TOLERANCE
        assert z_score(rate, 2 * exact) > TOLERANCE
    assert found.trusted


@pytest.mark.parametrize(
    ("source", "time", "exact"),
    [
        (birth_death({"High": "X >= 80"}, birth=1, start=40, death=0.025), 100, 2.985961e-7),
        (ISOMERS, 10, 1.191148e-5),
    ],
)
def test_a_count_is_reached_in_time_with_its_exact_probability(source, time, exact):
    (found,) = split_until(source, 0.05, time).reached
    assert z_score(found, exact) < TOLERANCE
    assert z_score(found, 1.5 * exact) > TOLERANCE


def covering(estimates, exact):
    count = sum(z_score(found, exact) < 1.96 for found in estimates)
    ratios = np.array([found.value for found in estimates]) / exact
    print(f"{count} cover {exact:.4g}; the mean is {ratios.mean():.4f} of it, ± {ratios.std():.3f}")
    return count


def test_the_intervals_of_a_rate_cover_it():
    when = {"Low": "X <= 10", "High": "X >= 26"}
    found = [split_until(birth_death(when), 0.1, seed=seed).switch_rates[0][1] for seed in SEEDS]
    assert covering(found, exact_rates(birth_death(when))[0, 1]) >= 90
    assert covering(found, exact_rates(birth_death(when, birth=10.1))[0, 1]) < 90


def test_the_intervals_of_a_probability_cover_it():
    when = {"High": "X >= 26"}
    found = [split_until(birth_death(when), 0.1, 1, seed).reached[0] for seed in SEEDS]
    assert covering(found, *exact_first_fates(birth_death(when), 1)) >= 90
    assert covering(found, *exact_first_fates(birth_death(when, birth=10.1), 1)) < 90


@pytest.mark.parametrize(
    ("source", "replicates", "time"),
    [(circuit(2, 60, genes=3), 12, 4e6), (SWITCH_WITH_MRNA, 60, 2e5)],
)
def test_lifetimes_agree_with_plain_simulation(source, replicates, time):
    found = split(source, replicates)
    assert found.profiles
    run = {"run": {"trajectories": 64, "time": time, "seed": 1}}
    plain = switchsim.run(source | run, workers=1).point()
    switches = plain["transitions"].sum()
    rate = switches / plain["dwell"].sum()
    # The genes are alike, so their rates can be pooled.
    rates = [1 / lifetime.value for lifetime in found.lifetime]
    errors = [lifetime.error / lifetime.value**2 for lifetime in found.lifetime]
    error = np.hypot(rate / np.sqrt(switches), np.linalg.norm(errors) / len(errors))
    print(f"{np.mean(rates):.4g} against {rate:.4g} from {switches} switches, ± {error:.2g}")
    assert abs(np.mean(rates) - rate) < TOLERANCE * error
    assert abs(np.mean(rates) - 1.5 * rate) > TOLERANCE * error
