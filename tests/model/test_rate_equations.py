"""The rate equations of a network, their Jacobian and its conservation laws."""

import numpy as np
import pytest

import switchsim
from switchsim.expressions.parser import parse
from switchsim.expressions.tree import FUNCTIONS, evaluate, parts
from switchsim.expressions.vectorised import Formulas
from switchsim.model.network.conservation import conservation_laws
from switchsim.model.point import build_point

EXPRESSIONS = [
    "x + y + 2 + x * y * x * 3 * y",
    "-x / y + x^y + y^2.5",
    "if(x < y and not x >= 3 or x == y, sqrt(x), log(y)) + (x <= y) + (x > y) * (x != 1)",
    "min(x, y, 1.2) * max(x, 2 * y) + abs(x - y) + floor(x) * ceil(y) * factorial(floor(y))",
    "exp(x) * log10(y) + sin(x) * cos(y) + atan(x * y) + tanh(x - y)",
    "x",
    "7",
]


def network_of(species, *reactions, **tables):
    entries = [{"equation": equation, key: law} for equation, key, law in reactions]
    config = switchsim.load_config(
        {"network": {"species": species, "reactions": entries, **tables}}
    )
    return build_point(config).model


def test_every_function_has_its_value_and_derivative():
    expressions = [parse(text) for text in EXPRESSIONS]
    used = {getattr(part, "function", None) for one in expressions for part in parts(one)}
    assert used >= set(FUNCTIONS)
    formulas = Formulas(expressions, ("x", "y"), 2)
    points = np.random.default_rng(1).uniform(0.3, 2.7, (40, 2))
    named = {"x": points[:, 0], "y": points[:, 1]}
    expected = np.broadcast_arrays(*(evaluate(one, named) for one in expressions))
    np.testing.assert_allclose(formulas.values(points).T, expected, rtol=1e-14)

    slopes = np.zeros((len(points), len(expressions), 2))
    rows, columns = formulas.slope_places
    slopes[:, rows, columns] = formulas.slopes(points)
    for axis, shift in enumerate(1e-6 * np.eye(2)):
        difference = (formulas.values(points + shift) - formulas.values(points - shift)) / 2e-6
        np.testing.assert_allclose(slopes[..., axis], difference, rtol=1e-6, atol=1e-7)


def test_mass_action_is_that_of_large_counts_and_a_written_law_stays():
    field = network_of(
        {"X": 0, "Y": 0},
        ("2 X -> Y", "rate", 3),
        ("3 X + Y -> 0", "rate", 12),
        ("2 X -> 0", "propensity", "X * (X - 1)"),
    ).vector_field()
    state = np.array([0.5, 4.0])
    np.testing.assert_allclose(field.rates(state), [3 * 0.25 / 2, 12 * 0.125 / 6 * 4, -0.25])
    np.testing.assert_allclose(field.drift(state), [-0.75 - 3 + 0.5, 0.375 - 1])
    np.testing.assert_allclose(field.jacobian(state), [[-3 - 18, -0.75], [1.5 - 6, -0.25]])


def test_time_variables_and_outputs_are_arguments():
    field = network_of(
        {"X": 1},
        ("0 -> X", "propensity", "k * twice * (2 + sin(time))"),
        parameters={"k": 5},
        outputs={"twice": "2 * X"},
        events=[{"when": "X > 9", "set": {"k": 0}}],
    ).vector_field()
    states = np.array([[1.0], [3.0]])
    np.testing.assert_allclose(field.drift(states), [[20], [60]])
    np.testing.assert_allclose(field.drift(states, [0, np.pi / 2], [[1], [2]]), [[4], [36]])
    np.testing.assert_allclose(field.jacobian(states, 0, [1]), [[[4]], [[4]]])
    np.testing.assert_allclose(field.recorded(states), [[1, 2], [3, 6]])


@pytest.mark.parametrize(
    ("law", "slope"),
    [("X^2.5 / (1 + X^2.5)", 0), ("1 / (1 + 4 / X)", 0.25), ("1 / (1 + (4 / X)^20)", 0)],
)
@pytest.mark.parametrize("amount", [0, -1e-12])
def test_a_law_that_is_finite_at_zero_has_a_slope_there(law, slope, amount):
    field = network_of({"X": 1}, ("0 -> X", "propensity", law)).vector_field()
    state = np.array([amount], float)
    assert field.drift(state) == pytest.approx(0, abs=1e-11)
    assert field.jacobian(state) == pytest.approx(slope, abs=1e-11)


def test_conservation_laws_are_the_sums_that_a_chemist_would_write():
    network = network_of(
        {"E": 1, "S": 1, "ES2": 0, "P": 0, "Input": 3},
        ("E + 2 S -> ES2", "rate", "Input"),
        ("ES2 -> E + P", "rate", 1),
    )
    conserved = conservation_laws(network.stoichiometry)
    assert conserved.laws.tolist() == [[1, 0, 1, 0, 0], [0, 1, 2, 2, 0], [0, 0, 0, 0, 1]]
    assert not (conserved.laws @ conserved.link).any()
