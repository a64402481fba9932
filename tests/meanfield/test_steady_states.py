"""Steady states and eigenvalues, against the paper's formulas and a Jacobian by differences."""

import math

import numpy as np
import pytest
from scipy.optimize import fsolve, linear_sum_assignment

import switchsim
from switchsim.meanfield import unequal
from switchsim.meanfield.steady_states import attractors, hyperplane, regime, steady_states
from switchsim.model.point import build_point


def config(rates=None, **circuit):
    return switchsim.load_config({"circuit": circuit, "rates": rates or {}})


def theory(rates=None, **circuit):
    return switchsim.theory(config(rates, **circuit))


def model(rates=None, **circuit):
    return build_point(config(rates, **circuit)).models[0]


def equations(rates, R, promoters, basal):
    """Written from the promoters' equilibrium, sharing nothing with the code under test."""
    K = np.array(rates["binding"]) / np.array(rates["unbinding"])

    def velocity(x):
        free = promoters / (1 + K @ x)
        made = rates["production"] * R * free * np.diag(K) * x + basal * rates["basal"] * R * free
        return made - rates["degradation"] * x

    return velocity


def check_states(states, velocity, scale):
    for state in states:
        x = np.array(state["x"])
        assert x.min() >= 0
        assert abs(velocity(x)).max() < 1e-9 * scale
        # Complex steps take differences without cancellation.
        jacobian = np.array([velocity(x + 1e-20j * e).imag / 1e-20 for e in np.eye(len(x))]).T
        ours = np.array(state["eigenvalues"]) + 1j * np.array(state["eigenvalues_imaginary"])
        misses = abs(ours[:, None] - np.linalg.eigvals(jacobian))
        assert misses[linear_sum_assignment(misses)].max() < 1e-7 * abs(ours).max()
        signs = set(np.sign(state["eigenvalues"]))
        words = {(-1,): "stable", (1,): "unstable", (-1, 1): "saddle", (-1, 0): "marginal"}
        assert state["stability"] == words[tuple(sorted(signs))]


def random_rates(random, n, symmetric):
    size = None if symmetric else n
    K = random.uniform(0.3, 3, (n, n))
    if symmetric:
        K = np.where(np.eye(n), K[0, 0], K[-1, 0])
    return {
        "basal": random.uniform(0.001, 0.02, size),
        "production": random.uniform(0.01, 0.03, size),
        "degradation": random.uniform(0.005, 0.02, size),
        "binding": 2 * K,
        "unbinding": 2.0,
    }


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_states_are_steady_and_have_the_jacobians_eigenvalues(n, symmetric):
    random = np.random.default_rng(n)
    for _ in range(8):
        rates, R, promoters = random_rates(random, n, symmetric), 120, int(random.integers(1, 4))
        report = theory(rates, N=n, R=R, promoters=promoters)
        check_states(report["steady_states"], equations(rates, R, promoters, False), R)
        check_states(report["with_basal"]["steady_states"], equations(rates, R, promoters, True), R)
        assert report["with_basal"]["note"] is None
        if symmetric:
            assert len({tuple(state["x"]) for state in report["steady_states"]}) == 2**n


def test_the_check_notices_a_slightly_wrong_rate():
    rates = random_rates(np.random.default_rng(0), 3, True)
    states = theory(rates, N=3)["steady_states"]
    with pytest.raises(AssertionError):
        check_states(states[:1], equations(rates, 100.01, 1, False), 100)


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_formulas_as_corrected(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 14))
    kappa, gamma, alpha = *random.uniform(0.3, 3, 2), random.uniform(0.005, 0.05)
    report = theory({"degradation": alpha}, N=n, kappa=kappa, gamma=gamma, R=150, promoters=2)
    beta = 2 * 0.01 * 150 / alpha
    constants = [report[name] for name in ("alpha", "beta", "kappa", "gamma")]
    assert constants == pytest.approx([alpha, beta, kappa, gamma])
    assert report["regime"] == ("exclusive" if gamma > kappa else "coexistence")
    assert report["count"] == 2**n
    gain = beta * kappa
    for state in report["steady_states"]:
        k = sum(x > 0 for x in state["x"])
        x = (gain - 1) / (kappa + (k - 1) * gamma) if k else 0
        expected = [-alpha * (gain - 1) / gain] * (k > 0)
        expected += [alpha * x * (gamma - kappa) / gain] * (k - 1)
        expected += [alpha * (gain / (1 + k * gamma * x) - 1)] * (n - k)
        assert max(state["x"]) == pytest.approx(x)
        assert state["eigenvalues"] == pytest.approx(sorted(expected))
        assert state["multiplicity"] == (math.comb(n, k) if n > 8 else 1)
        stable_k = 1 if gamma > kappa else n
        assert state["stability"] == {0: "unstable", stable_k: "stable"}.get(k, "saddle")


@pytest.mark.parametrize(
    ("n", "R", "kappa", "gamma", "levels"),
    [(2, 100, 2, 1, [199 / 3] * 2), (2, 100, 1, 2, [99, 0]), (3, 150, 2, 1, [74.75] * 3)],
)
def test_the_attractors_of_the_papers_figures(n, R, kappa, gamma, levels):
    assert attractors(model(N=n, R=R, kappa=kappa, gamma=gamma))[0] == pytest.approx(levels)


@pytest.mark.parametrize("n", [2, 3, 6, 40])
def test_the_critical_hyperplane(n):
    # 0.1 * 3 is not 0.3, so these constants are equal only to rounding.
    unbinding = np.where(np.eye(n), 0.1 * 3, 0.3)
    rates = {"binding": np.full((n, n), 0.6), "unbinding": unbinding}
    rates |= dict.fromkeys(("basal", "production", "degradation"), 0.01)
    report = theory(rates, N=n)
    assert (report["regime"], report["near_critical"]) == ("critical", False)
    assert report["critical_hyperplane"] == {
        "normal": [1] * n,
        "total": pytest.approx(199 / 2),
        "zero_eigenvalues": n - 1,
        "transverse_eigenvalue": pytest.approx(-0.01 * 199 / 200),
    }
    anywhere = np.random.default_rng(n).dirichlet(np.ones(n)) * 199 / 2
    states = [*report["steady_states"], {**report["steady_states"][-1], "x": anywhere}]
    check_states(states, equations(rates, 100, 1, False), 100)
    assert all(state["eigenvalues"].count(0) == n - 1 for state in states[1:])


def test_unequal_rates_can_be_critical_too():
    report = theory({"unbinding": [[1, 0.5], [1, 0.5]], "production": [0.01, 0.005]}, N=2)
    assert (report["regime"], report["symmetric"]) == ("critical", False)
    plane = report["critical_hyperplane"]
    assert [*plane["normal"], plane["total"]] == pytest.approx([0.5, 1, 49.5])
    assert [state["dimension"] for state in report["steady_states"]] == [0, 0, 0, 1]


def test_basal_expression_leaves_one_state_of_the_critical_line():
    leaky = theory(N=2)["with_basal"]
    (state,) = leaky["steady_states"]
    assert state["x"] == pytest.approx([50.4903] * 2, abs=5e-5)
    assert state["eigenvalues"][1] == pytest.approx(-1.942e-4, abs=5e-8)
    assert leaky["critical_gamma"] == pytest.approx(1.04081, abs=5e-6)


@pytest.mark.parametrize("n", [2, 3, 7])
def test_the_equal_state_turns_at_the_critical_gamma(n):
    gamma = theory(N=n, R=300)["with_basal"]["critical_gamma"]
    for factor, word in (1 - 1e-7, "stable"), (1 + 1e-7, "saddle"):
        states = steady_states(model(N=n, R=300, gamma=gamma * factor), basal=True).states
        assert [state.stability for state in states if not np.ptp(state.x)] == [word]


@pytest.mark.parametrize(("n", "gamma"), [(2, 1.05), (3, 1.135), (3, 2), (4, 2), (5, 3)])
def test_the_search_finds_all_that_the_closed_forms_do(n, gamma):
    circuit = model(N=n, gamma=gamma)
    found, passed = unequal.with_basal(circuit.vector_field())
    closed = steady_states(circuit, basal=True).states
    assert passed
    assert sorted((*s.x.round(6), s.stability) for s in found) == sorted(
        (*s.x.round(6), s.stability) for s in closed
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("basal", [False, True])
def test_an_independent_root_finder_finds_no_other_state(basal):
    random = np.random.default_rng(5)
    rates = random_rates(random, 3, False)
    rates["binding"] += 4 * (1 - np.eye(3))
    rates["basal"][0] = 0
    known = np.array([s.x for s in steady_states(model(rates, N=3), basal=basal).states])
    velocity, reached = equations(rates, 100, 1, basal), set()
    for start in 10 ** random.uniform(-2, 2.3, (200, 3)):
        root = fsolve(velocity, start, xtol=1e-12)
        if root.min() > -1e-9 and abs(velocity(root)).max() < 1e-10:
            distances = abs(known - root).max(axis=1)
            assert distances.min() < 1e-5
            reached.add(distances.argmin())
    assert len(reached) >= 4


MAY_LEONARD = {"binding": [[1, 0.8, 1.5], [1.5, 1, 0.8], [0.8, 1.5, 1]], "unbinding": 1}
TWO_CAMPS = {"binding": [[1, 0.5, 2], [0.5, 1, 2], [2, 2, 1]], "unbinding": 1}


@pytest.mark.parametrize(
    ("rates", "circuit", "word", "count"),
    [
        ({}, {"N": 2, "kappa": 0.005}, "extinction", 1),
        ({"production": 0.07, "degradation": 0.7}, {"N": 2, "kappa": 0.1}, "extinction", 1),
        ({}, {"N": 2, "kappa": 0}, "extinction", 1),
        ({}, {"N": 2, "promoters": 0}, "extinction", 1),
        ({}, {"N": 2, "promoters": [0, 1]}, "exclusive", 1),
        ({}, {"N": 1}, "single", 1),
        ({}, {"N": 3, "gamma": 0}, "coexistence", 1),
        ({}, {"N": 2, "gamma": 1 + 1e-9}, "exclusive", 2),
        ({}, {"N": 300, "gamma": 2}, "exclusive", 300),
        ({}, {"N": 20, "gamma": 3, "kappa": np.linspace(1, 2, 20)}, "unknown", 20),
        ({"degradation": 0}, {"N": 2}, "undefined", 0),
        ({"unbinding": 0}, {"N": 2}, "undefined", 0),
        ({"degradation": 1e-100, "production": 1e100}, {"N": 2}, "undefined", 0),
        (MAY_LEONARD, {"N": 3}, "oscillatory", 0),
        (TWO_CAMPS, {"N": 3}, "mixed", 2),
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_legal_circuit_has_a_regime(rates, circuit, word, count):
    circuit = model(rates, **circuit)
    assert regime(circuit) == word
    assert attractors(circuit).shape == (count, circuit.size)
    assert np.isfinite(attractors(circuit, basal=True)).all()


@pytest.mark.parametrize(("gamma", "near"), [(0.9, False), (0.95, True), (1.05, True), (2, False)])
def test_near_critical_keeps_the_regime_truthful(gamma, near):
    report = theory(N=2, gamma=gamma)
    assert report["regime"] == ("exclusive" if gamma > 1 else "coexistence")
    assert report["near_critical"] is near
    assert report["critical_hyperplane"] is None
    assert (hyperplane(model(N=2, gamma=gamma)) is not None) is near


def test_a_spiral_has_its_imaginary_parts_apart():
    state = theory(MAY_LEONARD, N=3)["steady_states"][-1]
    assert state["stability"] == "saddle"
    assert sum(state["eigenvalues_imaginary"]) == 0 != state["eigenvalues_imaginary"][-1]


def test_unequal_rates_have_a_stated_limit():
    with pytest.raises(switchsim.InputError, match=r"circuit\.N = 13.*limit of 12"):
        theory(N=13, kappa=np.linspace(1, 2, 13))
