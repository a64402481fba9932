"""method = "langevin" for networks. On a linear one, its first two moments are the exact ones."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from support import TOLERANCE, z_scores

import switchsim


def run(network, time, trajectories, samples=2, tables=None, **settings):
    settings = {"method": "langevin", "time": time, "seed": 1, **settings}
    config = {
        "network": network,
        "run": {"trajectories": trajectories, **settings},
        "record": {"samples": samples},
    }
    return switchsim.run(config | (tables or {}), workers=1)


def with_laws(species, *laws, **keys):
    reactions = [{"equation": equation, "propensity": law} for equation, law in laws]
    return {"species": species, "reactions": reactions, **keys}


def expression(translation):
    laws = ("0 -> M", 100), ("M -> 0", "M"), ("0 -> 2 P", f"{translation} * M"), ("P -> 0", "P / 2")
    return with_laws({"M": 40, "P": 300}, *laws)


def exact_moments(time):
    """Of `expression(3)`: the master equation closes on 1, the means and the covariances."""
    rates = [
        [0, 0, 0, 0, 0, 0],
        [100, -1, 0, 0, 0, 0],  # M
        [0, 6, -0.5, 0, 0, 0],  # P
        [100, 1, 0, -2, 0, 0],  # M with M
        [0, 0, 0, 6, -1.5, 0],  # M with P
        [0, 12, 0.5, 0, 12, -1],  # P with P
    ]
    return (expm(np.array(rates) * time) @ [1, 40, 300, 0, 0, 0])[1:]


def moment_scores(final, time):
    exact = exact_moments(time)
    message, protein = (final - exact[:2]).T
    return z_scores(np.transpose([*final.T, message**2, message * protein, protein**2]), exact)


@pytest.mark.parametrize(("translation", "is_right"), [(3, True), (3.05, False)])
def test_moments_of_a_linear_network_are_the_exact_ones(translation, is_right):
    final = run(expression(translation), 2, 2000).point()["final_state"]
    assert (moment_scores(final, 2).max() < TOLERANCE) == is_right


@pytest.mark.parametrize(("scale", "is_right"), [(1, True), (1.03, False)])
def test_the_noise_is_right_at_a_step_that_the_rates_set(scale, is_right):
    """Stationary, in a run so long that the limit of a thousandth of it plays no part."""
    point = run(expression(3), 2000, 40, burn_in=30).point()
    exact = exact_moments(100)
    means = point["integral"][:, 0] / point["weight"]
    variances = point["square_integral"][:, 0] / point["weight"] - 2 * means * exact[:2]
    variances += exact[:2] ** 2
    assert z_scores(means, exact[:2]).max() < TOLERANCE
    assert (z_scores(variances, scale * exact[[2, 4]]).max() < TOLERANCE) == is_right


@pytest.mark.parametrize(
    ("law", "made"),
    [
        ("if(mod(time, 500) < 1e-4, 5e6, 0)", 1000),
        ("exp(-((time - 700.3) / 1e-3)^2) * 1e6", 1000 * math.sqrt(math.pi)),
    ],
)
def test_a_short_pulse_gives_its_poisson_moments(law, made):
    final = run(with_laws({"X": 100}, ("0 -> X", law)), 1000, 300).point()["final_state"] - 100
    assert z_scores(final, made) < TOLERANCE < z_scores(final, 1.02 * made)
    assert z_scores((final - made) ** 2, made) < TOLERANCE


def test_a_threshold_is_met_to_about_a_molecule():
    event = {"when": "X >= 1e4 and Seen == 0", "set": {"Seen": "X"}}
    network = with_laws({"X": 0, "Seen": 0}, ("0 -> X", 1e4), events=[event])
    seen = run(network, 100, 50).point()["final_state"][:, 1]
    assert seen.min() >= 1e4
    assert seen.max() < 1e4 + 3


def test_no_amount_is_negative_and_totals_are_kept():
    network = with_laws({"A": 2, "B": 0.5}, ("A -> B", 1), ("B -> A", "B^1.5"))
    result = run(network, 100, 5, samples=500)
    path = result.point()["path"]
    assert path.min() == 0
    np.testing.assert_allclose(path.sum(axis=-1), 2.5)


def warnings_of(result):
    return " ".join(switchsim.analyze(result)["points"][0]["warnings"])


def test_small_counts_a_coarse_step_and_a_net_law_are_warned_of():
    def birth_and_death(birth):
        return with_laws(
            {"X": birth, "Absent": 0}, ("0 -> X", birth), ("X -> Absent", "0 * X"), ("X -> 0", "X")
        )

    sound = run(birth_and_death(100), 100, 20, samples=101, step=0.1)
    assert not warnings_of(sound)
    assert "Langevin" in switchsim.analyze(sound)["points"][0]["approximation"]
    assert "counts are too small" in warnings_of(run(birth_and_death(5), 100, 20, samples=101))
    assert "run.step is too coarse" in warnings_of(run(birth_and_death(100), 100, 20, step=1))
    net = with_laws({"X": 100}, ("0 -> X", "100 - X"), ("0 -> X", 50), ("X -> 0", 50))
    assert "often negative" in warnings_of(run(net, 100, 20))


@pytest.mark.parametrize("noise", ["intrinsic", 0.7])
def test_a_circuit_under_a_signal_has_the_noise_of_one_without(noise):
    def variances(basal):
        settings = {"method": "langevin", "time": 2e4, "burn_in": 1e3, "noise": noise, "seed": 1}
        tables = {"circuit": {"N": 1, "kappa": 0}, "rates": {"basal": basal}}
        point = switchsim.run(tables | {"run": settings | {"trajectories": 20}}, workers=1).point()
        return (point["square_integral"] - 200 * point["integral"]).ravel() / 1.9e4 + 1e4

    exact = 100 if noise == "intrinsic" else 0.7**2 / 0.02
    found = variances("0.01 + 1e-15 * time")
    assert z_scores(found, exact) < TOLERANCE < z_scores(found, 1.2 * exact)


def test_it_may_end_after_so_many_steps():
    settings = {"method": "langevin", "events": 50, "seed": 1}
    assert switchsim.run({"network": expression(3), "run": settings}).point()["events"] == 50


@pytest.mark.parametrize(
    ("law", "events", "message"),
    [
        ("X^2", [], r"grows beyond 1e\+100"),
        ("sqrt(1 - time)", [], "has the rate NaN at time 1"),
        (0, [{"when": "time > 1", "set": {"X": "X - 200"}}], "an event sets .X. to -100 at time 1"),
    ],
)
def test_a_fault_gets_one_message(law, events, message):
    with pytest.raises(switchsim.RunError, match=message):
        run(with_laws({"X": 100}, ("0 -> X", law), events=events), 10, 1)
