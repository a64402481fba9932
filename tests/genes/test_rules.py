"""The probability that a rule is true is the multilinear form, and stays short."""

import itertools
import math
import random

import numpy as np
import pytest
from genes.models import edges_of, model, refusal
from hypothesis import given, settings
from hypothesis import strategies as st

from switchsim.expressions.derivatives import gradient
from switchsim.expressions.tree import Call, evaluate, names_in, parts
from switchsim.model.genes.edges import Sign
from switchsim.model.genes.probability import probability, signs
from switchsim.model.genes.rules import parse_rule

GENES = "ABCDE"
RULES = st.recursive(
    st.sampled_from([*GENES, *GENES, "true", "false"]),
    lambda inner: (
        st.builds("not {}".format, inner)
        | st.builds("({} {} {})".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=14,
)


def truth_table(rule):
    states = np.array(list(itertools.product([0, 1], repeat=len(GENES))))
    truth = evaluate(rule, dict(zip(GENES, states.T, strict=True)))
    return states, np.broadcast_to(truth, len(states))


def law_of(built, gene):
    return next(one.law for one in built.network.reactions if one.change == {gene: 1})


@settings(max_examples=50)
@given(RULES, st.lists(st.floats(0, 1), min_size=5, max_size=5))
def test_the_probability_is_the_sum_over_the_states_in_which_the_rule_is_true(text, absent):
    rule = parse_rule(text)
    states, truth = truth_table(rule)
    exact = truth @ np.where(states, 1 - np.array(absent), absent).prod(axis=1)
    found = evaluate(probability(rule, lambda gene: gene), dict(zip(GENES, absent, strict=True)))
    assert found == pytest.approx(exact, abs=1e-14)
    assert 0 <= found <= 1


@settings(max_examples=80)
@given(RULES)
def test_signs_are_those_of_the_truth_table(text):
    rule = parse_rule(text)
    states, truth = truth_table(rule)
    meanings = {(1,): Sign.ACTIVATES, (-1,): Sign.REPRESSES, (-1, 1): Sign.BOTH}
    exact = {}
    for gene, present in zip(GENES, states.T == 1, strict=True):
        if effects := set(truth[present] - truth[~present]) - {0}:
            exact[gene] = meanings[tuple(sorted(effects))]
    assert signs(rule) == exact


def test_a_regulator_that_is_named_twice_is_one_regulator():
    built = model(rules={"A": "true", "B": "true", "C": "A and not B or B and not A"})
    a = 20**4 / (30**4 + 20**4)
    b = 45**4 / (30**4 + 45**4)
    exact = 0.1 + 20 * (a * (1 - b) + b * (1 - a))
    assert evaluate(law_of(built, "C"), {"A": 20, "B": 45}) == pytest.approx(exact, rel=1e-13)
    assert edges_of(built) == {"A activates or represses C", "B activates or represses C"}


@pytest.mark.parametrize(
    "text",
    ["miR-101 & !(PU.1 | B)", "miR-101 AND NOT (`PU.1` Or B)", "miR-101&&~(PU.1||B)"],
)
def test_the_spellings_of_a_rule(text):
    assert parse_rule(text) == parse_rule("`miR-101` and not (`PU.1` or B)")


def test_edges_mean_any_activator_and_no_repressor():
    built = model(edges=["A, B -> X", "C represses X", "D-|X", "A -| Y", "A → X"])
    assert built.genes == ("A", "X", "B", "C", "D", "Y")
    assert built.wiring.rules["X"] == parse_rule("(A or B) and not (C or D)")
    assert built.wiring.rules["Y"] == parse_rule("not A")
    assert law_of(built, "A") == 20.1


def test_a_rule_replaces_the_edges_into_its_gene_even_with_both_signs():
    built = model(edges=["A -> X", "A -| X", "B -> X"], rules={"X": "not B"})
    assert edges_of(built) == {"B represses X"}


def test_each_regulator_has_one_hill_term_which_is_finite_everywhere():
    rules = {"A": "A and not B", "B": "(A or B) and not (A and B)"}
    built = model(rules=rules, hill={"A": 1, "B": 400})
    laws = [law_of(built, gene) for gene in "AB"]
    quotients = {x for law in laws for x in parts(law) if isinstance(x, Call) and x.depth > 2}
    terms = [x for x in quotients if x.function == "/"]
    assert sorted(map(names_in, terms)) == [("A",), ("B",)]
    for law in laws:
        assert evaluate(law, {"A": 1e15, "B": 1e15}) == pytest.approx(0.1)
        assert np.isfinite(gradient(law, np.zeros((1, 2)), "AB")).all()


@pytest.mark.parametrize("count", [200, pytest.param(2000, marks=pytest.mark.slow)])
def test_an_edge_list_costs_in_proportion_to_its_edges(count):
    edges = [f"R{at} {'->' if at % 2 else '-|'} X" for at in range(count)]
    law = law_of(model(edges=edges), "X")
    assert law.size < 9 * count + 10
    assert law.depth < 12
    none_of_half = (1 / (1 + (6 / 30) ** 4)) ** (count // 2)
    exact = 0.1 + 20 * (1 - none_of_half) * none_of_half
    assert evaluate(law, dict.fromkeys(names_in(law), 6)) == pytest.approx(exact, rel=1e-11)


def test_a_rule_that_repeats_its_repressors_in_every_clause_stays_short():
    repressors = " and ".join(f"not R{at}" for at in range(20))
    rule = parse_rule(" or ".join(f"(A{at} and {repressors})" for at in range(20)))
    chance = probability(rule, lambda gene: gene)
    assert chance.size < 50
    assert math.isclose(evaluate(chance, dict.fromkeys(rule.names, 0.9)), 0.9**20 * (1 - 0.9**20))


def test_a_rule_that_must_blow_up_is_refused():
    genes = [f"G{at}" for at in range(40)]
    clauses = [" and ".join(random.Random(at).sample(genes, 3)) for at in range(40)]
    rules = dict.fromkeys(genes, "true") | {"X": " or ".join(clauses)}
    assert '"X", with its 39 regulators, is too long' in refusal({"genes": {"rules": rules}})


def test_more_edges_than_a_formula_can_hold_are_refused():
    edges = [f"R{at} -> X" for at in range(2500)]
    assert '"X", with its 2,500 regulators, is too long' in refusal({"genes": {"edges": edges}})
