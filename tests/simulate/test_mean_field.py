"""method = "ode" and "langevin", and what all the continuous kernels share."""

import os
import signal

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from support import TOLERANCE, assert_same_results, z_scores

import switchsim
from switchsim.results.arrays import Status
from switchsim.simulate.continuous import ode as ode_method

CONSTANT_SOURCE = {"circuit": {"N": 1, "kappa": 0}}  # made at the rate 1, and decaying at 0.01


def ode(time, **run):
    return {"method": "ode", "time": time, "seed": 1, **run}


def langevin(time, **run):
    return {"method": "langevin", "time": time, "seed": 1, "trajectories": 100, **run}


@pytest.mark.parametrize("basal", [0, 0.01])
def test_samples_and_time_averages_are_those_of_the_equations(simulate, basal):
    K = np.array([[1, 2, 0.5], [1.5, 1.2, 0], [0.3, 0.9, 2]])
    rates = {"basal": basal, "binding": K, "unbinding": 1, "degradation": [0.01, 0.02, 0.01]}
    tables = {"circuit": {"N": 3, "initial": [5, 20, 1]}, "rates": rates}
    point = simulate({**tables, "run": ode(900, burn_in=33.3), "record": {"samples": 8}}).point()

    def slope(_, z):
        x = z[:3]
        made = (100 * basal + np.diag(K) * x) / (1 + K @ x)
        return [*(made - rates["degradation"] * x), *x, *np.outer(x, x).ravel()]

    start = [5, 20, 1, *[0] * 12]
    exact = solve_ivp(slope, (0, 900), start, "DOP853", None, True, rtol=1e-12, atol=1e-14).sol
    np.testing.assert_allclose(point["path"][0], exact(point["path_time"][0])[:3].T, rtol=2e-8)
    np.testing.assert_allclose(point["final_state"][0], exact(900)[:3], rtol=2e-8)
    integrals = (exact(900) - exact(33.3))[3:]
    np.testing.assert_allclose(point["integral"][0, 0], integrals[:3], rtol=2e-8)
    np.testing.assert_allclose(point["moments"][0, 1:, 1:].ravel(), integrals[3:], rtol=2e-8)
    np.testing.assert_allclose(point["marginal"].sum(axis=-1), 900 - 33.3)


def test_a_schedule_and_a_fate_come_at_their_exact_times(simulate):
    tables = {
        **CONSTANT_SOURCE,
        "schedule": [{"time": 70.7, "set": {"rates.basal": 0.02}}],
        "fates": {"high": 150, "low": 1, "stop": "first_fate"},
    }
    point = simulate({**tables, "run": ode(1000)}).point()
    entry = 100 * (1 - np.exp(-0.707))
    assert point["entry_state"].item() == pytest.approx(entry, rel=1e-8)
    np.testing.assert_allclose(point["moments"][:, 1, 1], point["square_integral"].ravel())
    when = 70.7 + 100 * np.log((200 - entry) / 50)
    assert point["first_fate_time"].item() == pytest.approx(when, rel=1e-8)
    assert (point["status"].item(), point["final_state"].item()) == (
        Status.FATE,
        pytest.approx(150),
    )


@pytest.mark.parametrize("n", [2, 3, 40])
def test_rounding_does_not_choose_a_fate(simulate, n):
    tables = {"circuit": {"N": n, "gamma": 2, "R": 20_000}}
    point = simulate({**tables, "run": ode(1e6)}).point()
    saddle = switchsim.theory(switchsim.load_config(tables))["with_basal"]["steady_states"][-1]
    assert saddle["stability"] == "saddle"
    np.testing.assert_allclose(point["final_state"][0], saddle["x"], rtol=1e-8)


def test_without_basal_an_absent_gene_stays_absent_and_a_silenced_one_returns(simulate):
    tables = {"circuit": {"N": 3, "gamma": 2, "initial": [50, 10, 0]}, "rates": {"basal": 0}}
    tables["schedule"] = [{"time": 3e4, "set": {"circuit.gamma": 0.5}}]
    point = simulate({**tables, "run": ode(1e5)}).point()
    assert 0 < point["entry_state"][0, 0, 1] < 1e-50
    assert point["final_state"][0].tolist() == [pytest.approx(66), pytest.approx(66), 0]


def test_many_trajectories_take_one_solve(simulate, monkeypatch):
    solves, integrate = [], ode_method.integrate
    monkeypatch.setattr(ode_method, "integrate", lambda *a: solves.append(a) or integrate(*a))
    point = simulate({**CONSTANT_SOURCE, "run": ode(300, trajectories=5000)}, workers=3).point()
    assert len(solves) == 1
    assert point["trajectory"].tolist() == list(range(5000))
    assert np.ptp(point["integral"]) == 0
    exact = 100 * (1 - np.exp(-point["path_time"][-1] / 100))
    np.testing.assert_allclose(point.timecourse()[0][:, 0], exact, rtol=1e-8)


@pytest.mark.parametrize(
    ("noise", "variance", "right"),
    [("intrinsic", 100, True), (0.5, 12.5, True), (0.52, 12.5, False)],
)
def test_langevin_noise_has_its_size(simulate, noise, variance, right):
    run = langevin(1e5, burn_in=1500, noise=noise, step=4)
    point = simulate({**CONSTANT_SOURCE, "run": run}).point()
    mean, square = (point[name][:, 0, 0] / 98500 for name in ("integral", "square_integral"))
    scores = z_scores(np.stack([mean, square - 200 * mean + 100**2], axis=1), [100, variance])
    assert (scores.max() < TOLERANCE) == right


@pytest.mark.parametrize(("production", "right"), [(0.01, True), (0.0101, False)])
def test_intrinsic_noise_gives_the_fokker_planck_law(simulate, production, right):
    def made(x):
        return (0.2 + 0.05 * x) / (1 + 0.05 * x)

    def potential(x):
        return quad(lambda z: 2 * (made(z) - z / 100) / (made(z) + z / 100), 80, x)[0]

    x = np.linspace(1, 200, 200)
    density = np.exp([*map(potential, x)]) / (made(x) + x / 100)
    tables = {"circuit": {"N": 1, "kappa": 0.05}}
    tables["rates"] = {"basal": 0.002, "production": production}
    point = simulate({**tables, "run": langevin(5e4, burn_in=2000, step=4)}).point()
    score = z_scores(point["integral"][:, 0, 0] / 48000, x @ density / density.sum())
    assert (score < TOLERANCE) == right


def test_additive_noise_is_reflected_and_intrinsic_noise_absorbed(simulate):
    tables = {"circuit": {"N": 1, "kappa": 0, "initial": 3}, "rates": {"basal": 0}}
    point = simulate({**tables, "run": langevin(3000, trajectories=1000, noise=1)}).point()
    assert point["path"].min() >= 0
    assert z_scores(point["final_state"][:, 0], np.sqrt(100 / np.pi)) < TOLERANCE
    assert not simulate({**tables, "run": langevin(3000)}).point()["final_state"].any()


@pytest.mark.parametrize("unbinding", [[[1, 0.5], [0.5, 1]], [[1, 0.4], [0.7, 2]]])
def test_langevin_without_noise_follows_the_ode(simulate, unbinding):
    tables = {"circuit": {"N": 2, "initial": [30, 20]}, "rates": {"unbinding": unbinding}}
    tables["schedule"] = [{"time": 123.4, "set": {"circuit.R": 50}}]
    tables["record"] = {"samples": 14}
    quiet = simulate({**tables, "run": langevin(2000, noise=0, trajectories=1)}).point()
    exact = simulate({**tables, "run": ode(2000)}).point()
    for name in "path", "entry_state", "final_state":
        np.testing.assert_allclose(quiet[name], exact[name], rtol=2e-4)


def test_the_default_step_resolves_the_rise_from_nothing(simulate):
    tables = {"circuit": {"N": 2, "kappa": [1, 2]}, "rates": {"basal": [30, 10]}}
    quiet = simulate({**tables, "run": langevin(2000, noise=0, trajectories=1)}).point()
    exact = simulate({**tables, "run": ode(2000)}).point()
    np.testing.assert_allclose(quiet["path"], exact["path"], rtol=5e-3)


def test_a_step_counts_as_an_event(simulate):
    run = {"method": "langevin", "step": 0.1, "seed": 1}
    for end in {"events": 10_000}, {"time": 1000}:
        point = simulate({"circuit": {"N": 3}, "run": run | end}).point()
        assert (point["events"].item(), point["end_time"].item()) == (10_000, pytest.approx(1000))


RING = {"phi": "x^2 + y^2 - 1", "alpha": 0.2, "beta": 0.2, "noise": 0.05}
CIRCUIT = {
    "circuit": {"N": 2, "initial": [3, 1]},
    "schedule": [{"time": 4000, "set": {"circuit.gamma": 2}}],
    "sweep": {"circuit.R": [100, 150]},
    "fates": {},
}
APPENDIX = {
    "schedule": [{"time": 4000, "set": {"degenerate.noise": 0.1}}],
    "sweep": {"degenerate.alpha": [0.1, 0.2]},
}
KINDS = {
    "ode": ({**CIRCUIT}, {"method": "ode"}),
    "langevin": ({**CIRCUIT}, {"method": "langevin"}),
    "sde": ({**APPENDIX, "degenerate": RING}, {}),
    "map": ({**APPENDIX, "degenerate": {**RING, "kind": "map"}}, {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_workers_shards_and_resuming_change_nothing(kind, simulate, tmp_path):
    tables, run = KINDS[kind]
    tables = {**tables, "run": {"time": 2e4, "trajectories": 11, "seed": 3, **run}}
    whole = simulate(tables, workers=1)
    assert whole.point().kernel == kind
    parts = [simulate(tables, shard=(index, 3), workers=2).path for index in range(3)]
    with switchsim.merge(parts, tmp_path / "merged.h5") as merged:
        assert_same_results(whole, merged)

    config, path = switchsim.load_config(tables), tmp_path / "stopped.h5"
    with pytest.raises(switchsim.Interrupted):
        switchsim.run(config, path, progress=lambda _: os.kill(os.getpid(), signal.SIGUSR1))
    with switchsim.run(config, path, resume=True) as resumed:
        assert_same_results(whole, resumed)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"run.noise": 1}, 'nothing to method = "ode"'),
        ({"run.events": 10}, "give run.time"),
        ({"rates.unbinding": 0}, "equilibrium"),
        ({"run.step": 1e-20}, "too short"),
        ({"run.method": "langevin", "run.step": 101}, "unstable.*100"),
        ({"run.method": "langevin", "run.time": 1e20}, "shorten it"),
    ],
)
def test_bad_input(simulate, overrides, message):
    with pytest.raises(switchsim.InputError, match=message):
        simulate({"circuit": {"N": 2}, "run": ode(1000)}, overrides)
