"""The keys of [genes]: in the table, with --set, swept and scheduled."""

import pytest
from genes.models import TOGGLE, edges_of, model, refusal

import switchsim
from switchsim.config.load import parse_overrides
from switchsim.loader import stored_config
from switchsim.model.point import build_point, build_points

MRNA = {"translation": 5, "degradation": 1}


def rates(built, key):
    return [built.parameters[f"{key}_{gene}"] for gene in built.genes]


def points(sweep, **genes):
    config = switchsim.load_config({"genes": {"edges": TOGGLE, **genes}, "sweep": sweep})
    assert stored_config(config.to_toml(), "stored") == config
    return list(build_points(config))


def test_a_table_falls_back_on_its_own_default_and_then_on_ours():
    built = model(edges=TOGGLE, basal={"A": 3, "default": 2}, hill={"B": 1}, initial=7)
    assert rates(built, "basal") == [3, 2]
    assert rates(built, "hill") == [4, 1]
    assert built.network.initial.tolist() == [7, 7]


def test_setting_one_gene_keeps_the_number_that_the_others_have():
    settings = ["genes.production.A=5", "genes.mrna.translation.B=9", "genes.initial.PU.1=4"]
    built = model(parse_overrides(settings), edges=["A, B -> PU.1"], production=8, mrna=MRNA)
    assert built.species == ("A", "PU.1", "B", "A_mRNA", "PU.1_mRNA", "B_mRNA")
    assert rates(built, "production") == [5, 8, 8]
    assert rates(built, "mrna_translation") == [5, 5, 9]
    assert built.network.initial.tolist() == [0, 4, 0, 0, 0, 0]


def test_a_name_with_a_dot_needs_no_quotes(tmp_path):
    path = tmp_path / "c.toml"
    path.write_text('[genes]\nrules = { PU.1 = "not PU.1" }\ninitial = { PU.1 = 6 }')
    assert build_point(switchsim.load_config(path)).model.network.initial.tolist() == [6]


@pytest.mark.parametrize(
    "key", ["basal", "production", "degradation", "threshold", "hill", "mrna.translation"]
)
def test_a_rate_is_swept_and_scheduled_for_all_genes_or_for_one(key):
    name = key.replace(".", "_")
    sweep = {f"genes.{key}": {"from": 2, "to": 3, "count": 2}}
    assert [rates(one.model, name) for one in points(sweep, mrna=MRNA)] == [[2, 2], [3, 3]]
    schedule = [{"time": 1, "set": {f"genes.{key}": 6}}, {"time": 2, "set": {f"genes.{key}.B": 7}}]
    config = {"genes": {"edges": TOGGLE, "mrna": MRNA}, "schedule": schedule}
    stages = build_point(switchsim.load_config(config)).models
    assert [rates(stage, name) for stage in stages[1:]] == [[6, 6], [6, 7]]


def test_starts_rules_and_edges_can_be_swept():
    swept = points({"genes.initial": {"B": [1, 2]}}, initial=9)
    assert [one.model.network.initial.tolist() for one in swept] == [[9, 1], [9, 2]]
    swept = points({"genes.rules.A": ["B", "0"]})
    assert [len(edges_of(one.model)) for one in swept] == [2, 1]
    swept = points({"genes.edges": [["A -> B"], ["A -| B"]]})
    assert [edges_of(one.model) for one in swept] == [{"A activates B"}, {"A represses B"}]


@pytest.mark.parametrize(
    "axis",
    [
        [[], ["A"], ["B"]],
        ["", "A", "B"],
        ["none", ["A"], "B"],
        [["WT"], "A", "B"],
        ["Wild type", "A", "B"],
        "each",
    ],
)
def test_the_ways_to_write_a_screen(axis):
    screen = points({"genes.knockout": axis}, initial=9)
    assert [one.parameters["genes.knockout"] for one in screen] == [(), ("A",), ("B",)]
    assert [one.model.network.initial.tolist() for one in screen] == [[9, 9], [0, 9], [9, 0]]
    assert [rates(one.model, "intact") for one in screen] == [[1, 1], [0, 1], [1, 0]]


def test_each_gene_is_knocked_out_only_where_all_points_have_the_same_genes():
    assert len(points({"genes.edges": [["A -> B"], ["B -| A"]], "genes.knockout": "each"})) == 6
    sweep = {"genes.edges": [["A -> B"], ["A -> B, C"]], "genes.knockout": "each"}
    assert "needs the same genes" in refusal({"genes": {}, "sweep": sweep})


def test_a_double_knockout_on_the_command_line():
    assert model(parse_overrides(["genes.knockout=A,B"]), edges=TOGGLE).knockout == ("A", "B")


@pytest.mark.parametrize(
    ("genes", "expected"),
    [
        ({"rules": {"A": "B and not Aa"}}, '"B and not Aa": "Aa" is not a gene; did you mean A?'),
        ({"edges": ["A -> B", "A -| B"]}, 'has "A" both activate and repress "B", with "A -> B"'),
        ({"edges": ["A regulates B"]}, '"regulates" does not say whether it activates'),
        ({"edges": ["A -> B -> C"]}, "is not an edge"),
        ({"edges": ["A <-> B"]}, "is not an edge"),
        ({"edges": ["A -> time"]}, '"time" has a meaning of its own'),
        ({"edges": []}, "has no genes"),
        ({"rules": {"A": "A B"}}, 'cannot have "B" after "A"; join genes with and, or, not'),
        ({"rules": {"A": "B > 3"}}, 'cannot have ">"'),
        ({"rules": {"A": "(B"}}, "has brackets that do not match"),
        ({"knockout": "a"}, '"a" is not a gene; did you mean A?'),
        ({"basal": {"Bb": 1}}, "genes.basal.Bb = 1.0: is not a gene; did you mean B?"),
        ({"basal": [1, 2]}, "must be one number, or a table"),
        ({"threshold": {"A": 0}}, "A = 0 must be greater than 0"),
        ({"initial": 0.5}, "must be a whole number"),
        ({"mrna": {"translation": 1}}, "genes.mrna.degradation: is missing"),
        ({"mrna": MRNA | {"translation": {"A": 1}}}, 'has no value for "B"'),
        ({"mrna": MRNA, "edges": ["A -> A_mRNA"]}, 'is also the name of the mRNA of "A"'),
        ({"file": "nowhere.topo"}, "cannot be read"),
    ],
)
def test_bad_input_gets_one_clear_message(genes, expected):
    assert expected in refusal({"genes": {"edges": TOGGLE} | genes})


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"genes.initial": 1}, "cannot change during a run"),
        ({"genes.knockout": "C"}, 'schedule.0.set.genes.knockout = ["C"]: "C" is not a gene'),
        ({"genes.rules.C": "A"}, '"C" is not a gene at the start'),
        ({"genes.edges": ["A -> A"]}, 'leaves out the gene "B"'),
    ],
)
def test_a_bad_change_gets_one_clear_message(change, expected):
    config = {"genes": {"edges": TOGGLE}, "schedule": [{"time": 1, "set": change}]}
    assert expected in refusal(config)
