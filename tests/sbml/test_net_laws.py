"""Net rate laws: which are split, which are left, and net_laws = "signed"."""

import warnings

import numpy as np
import pytest
from support import TOLERANCE, z_scores

import switchsim
from switchsim.expressions.parser import parse
from switchsim.expressions.tree import evaluate
from switchsim.model.point import build_point
from switchsim.sbml.net_laws import Form, Sides, directions

VALUES = {"A": 10, "B": 4, "E": 3, "S": 6, "k": 2, "q": 0.5, "K": 5, "N": 20, "cell": 2, "time": 1}


def judged(equation, law, is_reversible):
    """S is a fixed species, and E one that other reactions change."""
    left, right = (side.split() for side in equation.split("->"))
    counts = [{name: side.count(name) for name in side} for side in (left, right)]
    return directions(parse(law), Sides(*counts, {"A", "B", "E"}, {"cell"}, is_reversible))


@pytest.mark.parametrize("is_reversible", [True, False])
@pytest.mark.parametrize(
    ("equation", "law", "forward", "backward"),
    [
        ("A -> B", "k * A - q * B", 20, 2),
        ("A -> B", "cell * (k * (A / cell) - q * (B / cell))", 20, 2),
        ("A -> B", "-(q * B - k * A)", 20, 2),
        ("A -> B", "k * A + q * -B", 20, 2),
        ("A -> B", "-1 * k * (B - A)", 20, 8),
        ("A -> B", "(1 - q) * A - q * B", 5, 2),
        ("A -> B", "k * (A - B) + q * (A - B)", 25, 10),
        ("A -> B", "E * k * A / (1 + A + B) - E * K * B / (1 + A + B)", 4, 4),
        ("A -> B", "k * A / K * (1 - B / (A * q)) / (1 + A / K)", 4 / 3, 16 / 15),
        ("A -> B", "k * A * (N - B) - q * B", 320, 2),
        ("A -> B", "if(time < 5, k * A - B, 0)", 20, 4),
        ("A A -> B", "k * (A / cell) * (A / cell - 1) / 2 - q * B", 20, 2),
        ("A A -> B", "k * A^2 * (1 - B / (A^2 * q))", 200, 16),
        ("A E -> B", "k * A - q * B", 20, 2),
        ("S -> B", "k * (S - B)", 12, 8),
        ("-> B", "cell * (7 - B)", 14, 8),
        ("-> B", "(k - q * B) / K", 0.4, 0.4),
        ("B -> B B", "k * B - q * B^2", 8, 8),
        ("A ->", "k * A - q", 20, 0.5),
    ],
)
def test_a_plain_law_is_split_however_it_is_marked(equation, law, forward, backward, is_reversible):
    found = judged(equation, law, is_reversible)
    rates = [evaluate(one, VALUES) for one in (found.forward, found.backward)]
    assert rates == pytest.approx([forward, backward])
    assert rates[0] - rates[1] == pytest.approx(evaluate(parse(law), VALUES))
    if "A" in equation and "B" in equation:
        assert 0 < evaluate(found.backward, VALUES | {"A": 0}) < np.inf


@pytest.mark.parametrize("is_reversible", [True, False])
@pytest.mark.parametrize(
    ("equation", "law"),
    [
        ("A A -> B", "k * (A / cell) * (A / cell - 1) / 2"),
        ("A -> B", "k * A * (A - 1) * (A - 2) / K^2"),
        ("S -> B", "k * B * (B - 1)"),
        ("A -> B", "(1 - q) * A"),
        ("A -> B", "k * A * exp(-q * B) * (A - B)^2"),
        ("A -> B", "k * A / (K + N - B)"),
        ("A -> B", "k * max(A - B, 0)"),
    ],
)
def test_one_term_stays_one(equation, law, is_reversible):
    assert judged(equation, law, is_reversible) == (Form.ONE_WAY, parse(law), None)


@pytest.mark.parametrize(
    ("equation", "law"),
    [
        ("-> B", "k * (1 - B)"),  # a gene that turns on
        ("-> B", "k * (N - B - 2 * E)"),
        ("-> B", "k * (N - B) / (K + N - B)"),
        ("B -> B B", "k * B * (1 - B / N)"),
        ("A -> B", "k * A * (N - B)"),  # binding to the sites that are free
        ("A ->", "k * (A - E)"),
        ("A -> B", "k * A * (1 - E)"),
        ("A -> B", "(A - B)^3"),
    ],
)
def test_a_remainder_is_not_taken_for_a_backward_rate(equation, law):
    assert judged(equation, law, is_reversible=False) == (Form.UNCLEAR, parse(law), None)


@pytest.mark.parametrize("is_reversible", [False, True])
def test_the_logarithm_of_a_ratio_of_amounts_gets_a_notice(is_reversible, sbml):
    network = sbml({"A": 9, "B": 1}, [("A", "B", "A * ln(A / B)", {"Reversible": is_reversible})])
    with pytest.warns(UserWarning, match='logarithm of a ratio of amounts in the law of "R1"'):
        switchsim.load_config({"network": network | {"molecules_per_unit": 1}})
    for law in "k * log(1 + A / B)", "k * A * log(A / cell)":
        assert judged("A -> B", law, is_reversible).form is Form.ONE_WAY


def test_a_difference_of_constants_is_split_only_by_the_mark():
    assert judged("B -> B B", "(k - q) * B", is_reversible=True).form is Form.SPLIT
    assert judged("B -> B B", "(k - q) * B", is_reversible=False).form is Form.UNCLEAR
    assert judged("A ->", "k * (1 - q) * A", is_reversible=True).backward is None


def test_a_law_marked_irreversible_keeps_its_noise(sbml, run_network):
    def edit(model, fill):
        fill(model.createFunctionDefinition(), Id="net", Math="lambda(x, y, k, k * x - y)")
        fill(model.createAssignmentRule(), Variable="flux", Math="net(P, Q, k)")

    def z_of_variance(k):
        network = sbml({"P": 30, "Q": 0}, [("P", "Q", "flux")], {"k": k, "flux": 0}, edit=edit)
        with pytest.warns(UserWarning, match='marks "R1" irreversible.*split in two'):
            final = run_network(network, 4000, run={"time": 4})["final_state"][:, 1]
        return z_scores((final - 20) ** 2, 30 * 2 / 9)

    assert z_of_variance(2) < TOLERANCE < z_of_variance(2.5)


CUBIC = {
    "species": {"A": 2, "B": 38},
    "parameters": {"k": 1},
    "reactions": [
        {"name": "leak", "equation": "A -> B", "propensity": "(k * A - B)^3"},
        {"equation": "2 A -> 3 A", "rate": 0},
    ],
}


def test_a_negative_law_offers_signed_and_then_runs_backwards(simulate):
    config = {"network": CUBIC, "run": {"time": 50, "trajectories": 4, "seed": 1}}
    with pytest.raises(switchsim.RunError, match=r'"leak".*net_laws = "signed"'):
        simulate(config)
    result = simulate(config, {"network.net_laws": "signed"})
    assert result.point()["final_state"].tolist() == [[20, 20]] * 4
    approximation = switchsim.analyze(result.path)["points"][0]["approximation"]
    assert 'net_laws = "signed" fires "leak" by' in approximation
    assert "approximate" in switchsim.analyze(result.path, text=True)


def test_a_solution_with_signed_laws_is_called_approximate(tmp_path):
    config = {"network": CUBIC | {"net_laws": "signed"}}
    assert "Approximate: net_laws" in switchsim.exact(config, tmp_path / "law.h5", text=True)
    assert 'net_laws = "signed"' in switchsim.analyze(tmp_path / "law.h5", text=True)
    assert '"leak"' in switchsim.exact(config)["points"][0]["approximation"]


def test_a_signed_law_fires_at_its_size(run_network):
    def z_of_mean(rate):
        law = {"equation": "A -> 0", "propensity": f"1 - {rate}"}
        network = {"species": {"A": 0}, "reactions": [law], "net_laws": "signed"}
        return z_scores(run_network(network, 2000)["final_state"][:, 0], 30)

    assert z_of_mean(4) < TOLERANCE < z_of_mean(4.1)


def test_a_law_that_turns_negative_in_a_later_stage_is_signed_in_all(run_network):
    law = {"equation": "A -> B", "propensity": "k * (A + B)"}
    network = CUBIC | {"reactions": [law], "species": {"A": 5, "B": 0}, "net_laws": "signed"}
    point = run_network(network, schedule=[{"time": 5, "set": {"network.parameters.k": -1}}])
    assert [point["entry_state"][0, 0, 0], point["final_state"][0, 0]] == [0, 5]


def test_signed_is_no_approximation_where_no_law_needs_it(sbml, simulate):
    laws = [("A", "B", "2 * A - B", {"Reversible": True}), ("A A", "B", "A * (A - 1) / 2")]
    config = {"network": sbml({"A": 9, "B": 0}, laws), "run": {"time": 1, "seed": 1}}
    exact, signed = (simulate(config, {"network.net_laws": x}) for x in ("exact", "signed"))
    np.testing.assert_array_equal(exact.point()["path"], signed.point()["path"])
    assert switchsim.analyze(signed)["points"][0]["approximation"] is None


def test_an_unclear_reversible_law_offers_signed_and_survives_convert(sbml, simulate, tmp_path):
    network = sbml({"A": 0, "B": 40}, [("A", "B", "(A - B)^3", {"Reversible": True})])
    with pytest.raises(switchsim.InputError, match=r'"R1" is reversible.*net_laws = "signed"'):
        switchsim.load_config({"network": network})
    run = {"time": 50, "seed": 1}
    config = switchsim.load_config({"network": network | {"net_laws": "signed"}, "run": run})
    assert build_point(config).model.propensities([1, 3]) == -8  # the true law, for the mean field
    toml = switchsim.convert(config, tmp_path / "a.toml")
    with pytest.warns(UserWarning, match="still an approximation"):
        xml = switchsim.convert(config, tmp_path / "a.xml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for source in toml, {"network": {"sbml": str(xml)}, "run": run}:
            assert simulate(source).point()["final_state"].tolist() == [[20, 20]]
