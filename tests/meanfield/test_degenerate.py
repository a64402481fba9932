"""Theorems 1 and 2, and the simulations that confirm what they say."""

import numpy as np
import pytest
import sympy
from scipy.integrate import quad, solve_ivp
from support import CONFIGS, TOLERANCE, z_scores

import switchsim
from switchsim.expressions.derivatives import gradient
from switchsim.expressions.parser import parse
from switchsim.results.arrays import Status

RING = {"phi": "x^2 + y^2 - mu", "parameters": {"mu": 1}}
MAP = {**RING, "kind": "map", "alpha": 0.3, "beta": 0.3}


def theory(**system):
    return switchsim.theory(switchsim.load_config({"degenerate": system}))


@pytest.fixture
def ensemble(simulate):
    def ensemble(system, **run):
        run = {"trajectories": 100, "time": 100, "seed": 1, **run}
        return simulate({"degenerate": system, "run": run, "record": {"samples": 11}}).point()

    return ensemble


def radii(point):
    return np.hypot(*point["final_state"].T)


@pytest.mark.parametrize("system", [RING, MAP], ids=["theorem 1", "theorem 2"])
class TestEachTheorem:
    def test_holds_and_the_ensemble_spreads_over_the_curve(self, system, ensemble):
        report = theory(**system)
        assert (report["degenerate_bifurcation"], report["regime"]) == (True, "degenerate")
        (curve,) = report["curves"]
        assert (curve["closed"], report["stable_share"]) == (True, 1)
        assert curve["length"] == pytest.approx(2 * np.pi, rel=1e-4)
        np.testing.assert_allclose(np.hypot(*np.transpose(curve["points"])), 1, rtol=1e-12)
        point = ensemble({**system, "noise": 0.01})
        np.testing.assert_allclose(radii(point), 1, atol=0.06)
        assert len(np.unique(np.sign(point["final_state"]), axis=0)) == 4

    def test_fails_with_a_stable_centre_to_which_the_ensemble_returns(self, system, ensemble):
        system = {**system, "f": -1, "g": -1}
        report = theory(**system)
        assert (report["degenerate_bifurcation"], report["regime"]) == (False, "stable")
        assert report["stable_share"] == 0
        assert radii(ensemble({**system, "noise": 0.01, "initial": [0.6, 0.6]})).max() < 0.1

    def test_fails_with_no_curve_and_the_ensemble_diverges(self, system, ensemble):
        system = {**system, "phi": "-1 - x^2 - y^2", "noise": 0.01}
        report = theory(**system)
        assert (report["regime"], report["curves"]) == ("unstable", [])
        point = ensemble(system)
        assert set(point["status"]) == {Status.DIVERGED}
        assert point["end_time"].max() < 100
        assert np.isfinite(point["moments"]).all()


def test_a_map_that_overshoots_its_curve_never_settles_on_it(ensemble):
    system = {**MAP, "alpha": 1.1, "beta": 1.1}
    report = theory(**system)
    assert (report["center_unstable"], report["degenerate_bifurcation"]) == (True, False)
    assert report["curves"][0]["parts"][0]["eigenvalue_range"] == pytest.approx([-1.2, -1.2])
    assert abs(radii(ensemble({**system, "noise": 0.001})) - 1).min() > 0.05


def test_only_the_stable_part_of_a_curve_holds_a_trajectory(ensemble):
    # On the unit circle the eigenvalue is 2 (y^2 - x^2).
    system = {**RING, "beta": -1}
    report = theory(**system)
    assert report["stable_share"] == pytest.approx(0.5, abs=0.01)
    assert sorted(part["stable"] for part in report["curves"][0]["parts"]) == [0, 0, 1, 1]
    x, y = np.transpose(report["curves"][0]["points"])
    np.testing.assert_allclose(report["curves"][0]["eigenvalue"], 2 * (y * y - x * x), atol=1e-9)
    for start, stays in ([0.8, 0.599], True), ([0.599, 0.8], False):
        end = ensemble({**system, "initial": start}, trajectories=1)["final_state"][0]
        assert (abs(end - start).max() < 0.01) == stays


@pytest.mark.parametrize("kind", ["sde", "map"])
@pytest.mark.parametrize("seed", range(3))
def test_eigenvalues_are_those_of_a_numerical_jacobian(kind, seed):
    alpha, beta, a, xc, yc = np.random.default_rng(seed).uniform(0.2, 0.9, 5)
    report = theory(
        kind=kind,
        phi="a * x^2 + y^4 + sin(x * y) / 5 - 3",
        f="2 + cos(y)",
        g="exp(-x / 4)",
        alpha=alpha,
        beta=beta,
        center=[xc, yc],
        parameters={"a": a},
    )

    def step(x, y):
        phi = a * x**2 + y**4 + np.sin(x * y) / 5 - 3
        moves = phi * np.array(
            [alpha * (xc - x) * (2 + np.cos(y)), beta * (yc - y) / np.exp(x / 4)]
        )
        return moves + (kind == "map") * np.array([x, y])

    def eigenvalues(x, y):
        jacobian = np.array([step(x + 1e-20j, y), step(x, y + 1e-20j)]).imag / 1e-20
        return np.sort(np.linalg.eigvals(jacobian).real)

    assert report["center"]["eigenvalues"] == pytest.approx(eigenvalues(xc, yc))
    (curve,) = report["curves"]
    for point, value in zip(curve["points"][::20], curve["eigenvalue"][::20], strict=True):
        assert sorted([kind == "map", value]) == pytest.approx(eigenvalues(*point), abs=1e-9)


def test_the_critical_circuit_as_a_degenerate_system():
    report = switchsim.theory(switchsim.load_config(CONFIGS / "degenerate-critical.toml"))
    assert report["center"]["eigenvalues"] == pytest.approx([0.99, 0.99])
    assert report["steady_states"][1]["stability"] == "marginal"
    np.testing.assert_allclose(report["curves"][0]["eigenvalue"], -0.0099)


def test_rings_about_the_centre_alternate_in_stability():
    report = theory(phi="(x^2 + y^2 - 1) * (9 - x^2 - y^2)")
    rings = {(round(np.hypot(*c["points"][0]), 9), all(c["stable"])) for c in report["curves"]}
    assert rings == {(1, True), (3, False)}
    assert theory(phi="x^2 + y^2")["curves"] == []


@pytest.mark.parametrize("region", [None, [[-128, 128], [-128, 128]]])
@pytest.mark.filterwarnings("error")
def test_a_pole_is_not_taken_for_the_curve(region):
    extra = {"region": region} if region else {}
    report = theory(phi="100 / (x + y + 1) - 1", f=-1, g=-1, **extra)
    (curve,) = report["curves"]
    np.testing.assert_allclose(np.sum(curve["points"], axis=1), 99)


@pytest.mark.parametrize("phi", ["(x^2 + y^2 - 1)^3", "if(x^2 + y^2 > 1, 1, -1)"])
def test_a_curve_without_a_negative_eigenvalue_does_not_count(phi):
    assert theory(phi=phi, region=[[-2, 2.1], [-2, 2.1]])["regime"] == "unstable"


@pytest.mark.parametrize(
    ("f", "holds"),
    [
        ("1 + x^2", True),
        ("exp(-20 * x^2)", True),
        ("x - 5", True),  # its zero is outside the region
        ("x - 0.123", False),
        ("(x - 0.123)^2 + (y - 0.321)^2", False),
        ("1 / (x - 0.123)", False),
        ("1 + sqrt(x + 1)", False),
    ],
)
def test_the_premises(f, holds):
    report = theory(**RING, f=f)
    assert report["premises_hold"] is holds
    assert list(report["violations"]) == ["f"] * (not holds)
    assert ("does not apply" in report["verdict"]) is not holds


@pytest.mark.parametrize(
    "text",
    [
        "x * y * x / (1 + y) - x^y + (-y)^2",
        "sqrt(x) * exp(-y) + log(x * y) + sin(x) * cos(y) + atan(x / y) + tanh(x - y)",
        "abs(x - y) + tan(x / 3) + acos(y / 3)",
    ],
)
def test_gradients_agree_with_sympy(text):
    x, y = sympy.symbols("x y", real=True)
    formula = sympy.sympify(text, locals={"x": x, "y": y})
    for point in np.random.default_rng(0).uniform(0.2, 2, (3, 2)):
        exact = [float(formula.diff(v).subs({x: point[0], y: point[1]})) for v in (x, y)]
        assert gradient(parse(text), point) == pytest.approx(exact)


def test_gradients_follow_the_branch_taken():
    expression = parse("if(x > 0, log10(x), y) + min(x, y, 5) * max(2, y) + floor(x)")
    slopes = gradient(expression, np.array([[0.0, 1], [4.5, 3]]))
    np.testing.assert_allclose(slopes, [[2, 1], [1 / (4.5 * np.log(10)), 6]])


@pytest.mark.parametrize("step", [None, 0.02])
@pytest.mark.parametrize(("noise", "right"), [(0.8, True), (0.86, False)])
def test_the_ring_has_the_boltzmann_law(ensemble, step, noise, right):
    def density(s):  # of s = r^2, in the potential (s - 1)^2 / 4
        return np.exp(-((s - 1) ** 2) / (2 * 0.8**2))

    exact = quad(lambda s: s * density(s), 0, 20)[0] / quad(density, 0, 20)[0]
    run = {"time": 300, "burn_in": 10, **({"step": step} if step else {})}
    point = ensemble({**RING, "noise": noise}, **run)
    assert not point["marginal"][..., -1].any()
    squares = point["square_integral"].sum(axis=(1, 2)) / point["weight"][:, 0]
    assert (z_scores(squares, exact) < TOLERANCE) == right


@pytest.mark.parametrize(("alpha", "right"), [(0.5, True), (0.55, False)])
def test_a_linear_map_has_its_exact_gaussian_law(ensemble, alpha, right):
    system = {"kind": "map", "phi": 1, "alpha": alpha, "beta": 1, "noise": [2, 1], "center": [3, 0]}
    point = ensemble(system, trajectories=40_000, time=20)
    x, y = (point["final_state"] - [3, 0]).T
    samples = np.stack([x, x * x, y, y * y, y**4, y > 2, x * y], axis=1)
    scores = z_scores(samples, [0, 4 / 0.75, 0, 1, 3, 0.02275013, 0])
    assert (scores.max() < TOLERANCE) == right
    assert point["marginal"][..., -1].sum() < 1e-5 * point["marginal"].sum()


def test_a_map_takes_exactly_its_steps_through_a_schedule(simulate):
    tables = {"degenerate": {"kind": "map", "phi": 1, "alpha": 0.5, "initial": [64, 1]}}
    tables["schedule"] = [{"time": 2, "set": {"degenerate.alpha": 0.75}}]
    point = simulate({**tables, "run": {"time": 4}, "record": {"samples": 9}}).point()
    assert point["path"][0, :, 0].tolist() == [64, 64, 32, 32, 16, 16, 4, 4, 1]
    assert point["events"].tolist() == [4]
    assert point["integral"][0, :, 0].tolist() == [96, 20]


@pytest.mark.parametrize("start", [[0.01, 0.02], [300, -200]])
def test_the_default_step_follows_a_stiff_path(simulate, start):
    tables = {"degenerate": {**RING, "beta": 2, "initial": start}, "run": {"time": 50}}
    point = simulate(tables).point()
    times = point["path_time"][0]
    exact = solve_ivp(
        lambda _, z: [1, 2] * z * (1 - z @ z), (0, 50), start, "LSODA", times, rtol=1e-10, atol=0
    )
    np.testing.assert_allclose(point["path"][0], exact.y.T, rtol=5e-3, atol=1e-3)
    assert point["events"][0] < 30_000


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"degenerate.phi": "__import__('os')"}, "degenerate.phi"),
        ({"degenerate.phi": "x + nu"}, "is not defined"),
        ({"degenerate.f": "1 / (mu - 1)"}, "not a finite number"),
        ({"degenerate.g": [1]}, "must be an expression"),
        ({"degenerate.parameters.x": 1}, "is a variable"),
        ({"degenerate.center": [1]}, "two numbers"),
        ({"degenerate.noise": [1, 2, 3]}, "a list of 2"),
        ({"degenerate.region": [[1, 0], [0, 1]]}, "rising range"),
        ({"degenerate.phi": "log(x)"}, "start elsewhere"),
        ({"degenerate.initial": [5, 0], "degenerate.escape": 2}, "raise it"),
        ({"run.method": "ode"}, "does not apply"),
        ({"run.noise": 1}, "give degenerate.noise"),
        ({"run.time": 10.5}, "whole number"),
        ({"run.step": 0.1}, "nothing to a map"),
        ({"schedule": [{"time": 1.5, "set": {"degenerate.noise": 1}}]}, "between two steps"),
    ],
)
def test_bad_input(simulate, overrides, message):
    with pytest.raises(switchsim.InputError, match=message):
        simulate({"degenerate": MAP, "run": {"time": 10}}, overrides)
