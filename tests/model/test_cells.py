"""[cells]: what its names mean, the laws that it gives, and what is refused."""

import numpy as np
import pytest
from kernels.network.test_draws import FALSE_ALARMS, QUIET, p_value
from scipy import stats
from support import TOLERANCE, z_scores

import switchsim
from switchsim.analysis.signals import driving_signals
from switchsim.analysis.view import PointView
from switchsim.model.point import build_point
from switchsim.plots.run.signals import signals_of
from switchsim.simulate import pilot

K = "network.parameters.k"
BIRTH_DEATH = {
    "species": {"X": 0},
    "parameters": {"k": 10, "g": 1},
    "reactions": [{"equation": "0 -> X", "rate": "k"}, {"equation": "X -> 0", "rate": "g"}],
}
GENES = {"edges": ["A -| B", "B -| A"]}


def document(cells, trajectories=50, time=1, **tables):
    model = {} if {"circuit", "genes", "degenerate"} & tables.keys() else {"network": BIRTH_DEATH}
    run = {"trajectories": trajectories, "time": time, "seed": 1}
    return {**model, "cells": cells, "run": run, "record": QUIET, **tables}


def run(*arguments, **tables):
    return switchsim.run(document(*arguments, **tables), workers=1)


def columns(point):
    """The drawn values by key, and the final state by species."""
    names = [*point["drawn_key"], *point.species]
    return dict(zip(names, np.hstack([point["drawn"], point["final_state"]]).T, strict=True))


def poisson_score(counts, means):
    """The worse z of the mean and the variance, for counts that each have a mean of their own."""
    residuals = (counts - means) / np.sqrt(means)
    return z_scores(np.column_stack([residuals, residuals**2]), [0, 1]).max()


@pytest.mark.parametrize(("scale", "is_right"), [(4, True), (4.2, False)])
def test_a_gamma_distributed_birth_rate_gives_a_negative_binomial(scale, is_right):
    found = columns(run({K: f"gamma(3, {scale})"}, 20_000, 2).point())
    survived = 1 - np.exp(-2)
    law = stats.nbinom(3, 1 / (1 + 4 * survived))
    assert (p_value(found["X"], law) > FALSE_ALARMS) == is_right
    assert poisson_score(found["X"], found[K] * survived) < TOLERANCE


@pytest.mark.parametrize(
    "decay",
    [
        {"equation": "X -> 0", "rate": "g"},
        {"equation": "X + E -> E", "rate": "g / 2"},
        {"equation": "X -> 0", "propensity": "max(g * X, 0)"},  # a factor of one count, and of g
    ],
)
def test_no_cell_has_the_rates_of_another(decay, network_kernel):
    """The states recur, as the memo of factors would have them."""
    idle = 40 if network_kernel == "network tree" else 0
    reactions = [BIRTH_DEATH["reactions"][0], decay, *[{"equation": "0 -> 0", "rate": 0}] * idle]
    network = BIRTH_DEATH | {"species": {"X": 0, "E": 2}, "reactions": reactions}
    point = run({"network.parameters.g": "uniform(1, 4)"}, 2000, 3, network=network).point()
    found = columns(point)
    g = found["network.parameters.g"]
    assert point.kernel == network_kernel
    assert poisson_score(found["X"], 10 / g * (1 - np.exp(-3 * g))) < TOLERANCE
    assert poisson_score(found["X"], 10 / g[0] * (1 - np.exp(-3 * g[0]))) > TOLERANCE


def test_names_mean_the_cells_own_values():
    network = {
        "species": {"A": 3, "B": "100 - A"},
        "parameters": {"k": 2, "double": "2 * k", "g": "k + 1", "n": "initial(A)", "set": "3 * k"},
        "outputs": {"o_double": "double", "o_g": "g", "o_n": "n", "o_set": "set"},
        "events": [{"when": "time >= 0.5", "set": {"set": "set + initial(k)", "A": 0}}],
    }
    cells = {
        "network.parameters.g": "10 * g + double",  # before the key that it uses
        K: "k * uniform(1, 2)",
        "network.species.A": "A + binomial(50, 0.5)",
    }
    point = run(cells, network=network).point()
    found = columns(point)
    k = found[K]
    assert list(point["drawn_key"]) == list(cells)
    assert 2 < k.min() < 2.2 < 3.8 < k.max() < 4
    np.testing.assert_allclose(found["o_double"], 2 * k)
    np.testing.assert_allclose(found["o_g"], 10 * (k + 1) + 2 * k)
    np.testing.assert_allclose(found["o_set"], 4 * k)
    np.testing.assert_array_equal(found["o_g"], found["network.parameters.g"])
    np.testing.assert_array_equal(found["o_n"], found["network.species.A"])
    np.testing.assert_array_equal(found["B"], 100 - found["network.species.A"])


def test_an_event_starts_from_the_drawn_value_and_leaves_the_record():
    events = [{"when": "time >= k", "set": {"k": "k + 10"}}]
    network = BIRTH_DEATH | {"outputs": {"now": "k"}, "events": events}
    found = columns(run({K: "uniform(0, 2)"}, network=network).point())
    np.testing.assert_array_equal(found["now"], found[K] + 10 * (found[K] <= 1))


def test_a_step_comes_at_each_cells_own_time():
    network = BIRTH_DEATH | {"outputs": {"late": "if(time > k, 1, 0)"}}
    network["reactions"] = []
    point = run({K: "uniform(-1, 2)"}, network=network).point()
    np.testing.assert_allclose(point["integral"][:, 0, 1], np.clip(1 - point["drawn"][:, 0], 0, 1))


def test_each_cell_has_its_own_signal():
    parameters = {"k": "g * (1 + sin(time + phase))", "g": 0, "phase": 0}
    network = BIRTH_DEATH | {"parameters": parameters, "reactions": BIRTH_DEATH["reactions"][:1]}
    cells = {"network.parameters.g": "gamma(9, 3)", "network.parameters.phase": "uniform(0, 6)"}
    result = run(cells, 2000, 3, network=network)
    g, phase, counts = columns(result.point()).values()
    means = g * (3 + np.cos(phase) - np.cos(3 + phase))
    assert poisson_score(counts, means) < TOLERANCE
    assert poisson_score(counts, 1.03 * means) > TOLERANCE
    view = PointView.of(result, 0)
    assert driving_signals(view) == ["k"]  # although the written one is always 0
    assert signals_of(view) == []


def test_a_schedule_replaces_or_scales_a_drawn_value():
    network = BIRTH_DEATH | {"outputs": {"now": "k * g"}}
    changes = [{"network.parameters.g": 3}, {K: 5}, {K: "2 * initial(k)"}]
    schedule = [{"time": time, "set": values} for time, values in enumerate(changes, 1)]
    point = run({K: "k * uniform()"}, time=4, network=network, schedule=schedule).point()
    k = point["drawn"][:, 0]
    expected = np.column_stack([k, 3 * k, np.full_like(k, 15), 6 * k])
    np.testing.assert_allclose(point["centre"][:, :, 1], expected)


def test_the_centre_the_spread_and_the_formula_can_be_swept():
    formulas = ["k + spread * uniform()", "k + spread"]
    sweep = {f"cells.{K}": formulas, K: [1, 5], "network.parameters.spread": [0, 2]}
    result = run({}, 200, sweep=sweep)
    drawn = result.to_xarray()["drawn"].sel(drawn_key=K)
    np.testing.assert_allclose(drawn.min("trajectory")[0], [[1, 1], [5, 5]], atol=0.1)
    np.testing.assert_allclose(drawn.max("trajectory"), [[[1, 3], [5, 7]]] * 2, atol=0.1)
    table = result.table("final")
    assert table.columns[-1] == f"drawn.{K}"  # the swept value has the plain name
    np.testing.assert_array_equal(table[f"drawn.{K}"], drawn.values.ravel())


def test_a_name_that_is_always_drawn_needs_no_value():
    network = BIRTH_DEATH | {"parameters": {"g": 1}}
    cells = {"network": {"parameters": {"k": "gamma(3, 4)"}}}
    bare = run(cells, network=network).point()
    np.testing.assert_array_equal(bare["final_state"], run(cells).point()["final_state"])


def test_names_of_laws_are_still_names():
    network = {
        "species": {"normal": 0},
        "parameters": {"gamma": 2},
        "reactions": [{"equation": "0 -> normal", "rate": "gamma"}],
        "events": [{"when": "time >= 1", "set": {"normal": "floor(normal(normal, 0)) + 100"}}],
    }
    found = columns(run({"network.parameters.gamma": "gamma * gamma(9)"}, network=network).point())
    assert poisson_score(found["normal"] - 100, found["network.parameters.gamma"]) < TOLERANCE


def test_an_sbml_model_draws(sbml):
    network = sbml({"X": 0}, [("", "X", "k")], {"k": 30}) | {"molecules_per_unit": 1}
    found = columns(run({K: "k * gamma(2)"}, 500, network=network).point())
    assert poisson_score(found["X"], found[K]) < TOLERANCE


def test_a_circuit_draws_its_keys():
    cells = {
        "circuit.R": "R * uniform(1, 3)",
        "rates.basal.1": "basal * R * uniform(0.1, 0.2)",
        "circuit.initial": "poisson(initial)",
    }
    circuit = {"N": 2, "kappa": 0, "gamma": 0, "R": 10, "initial": 4}
    rates = {"basal": 1, "degradation": 0}
    found = columns(run(cells, 2000, circuit=circuit, rates=rates).point())
    first, second = found["circuit.initial.0"], found["circuit.initial.1"]
    assert p_value(first - second, stats.skellam(4, 4)) > FALSE_ALARMS
    assert np.ptp(found["rates.basal.1"] / found["circuit.R"]) == pytest.approx(0.1, abs=0.01)
    assert poisson_score(found["X1"] - first, found["circuit.R"]) < TOLERANCE
    made = found["circuit.R"] * found["rates.basal.1"]
    assert poisson_score(found["X2"] - second, made) < TOLERANCE


def test_genes_share_a_rate_and_draw_their_own_amounts():
    genes = GENES | {"production": 0, "degradation": 0, "basal": 20}
    cells = {"genes.basal": "basal * uniform(1, 3)", "genes.initial": "poisson(30)"}
    result = run(cells, 1000, genes=genes, sweep={"genes.knockout": ["none", "B"]})
    wild, mutant = map(columns, result)
    for gene in "AB":
        made = wild[gene] - wild[f"genes.initial.{gene}"]
        assert poisson_score(made, wild["genes.basal"]) < TOLERANCE
    assert np.any(wild["genes.initial.A"] != wild["genes.initial.B"])
    assert not mutant["B"].any()
    assert not mutant["genes.initial.B"].any()


def test_the_pilot_sees_the_spread():
    config = switchsim.load_config(document({K: "k * uniform(0, 100)"}))
    networks = build_point(config).networks
    assert 800 < pilot.explore(networks, (10,), np.inf).most[0] < 1200


def timed(formula):
    return {"network": BIRTH_DEATH | {"parameters": {"k": formula, "g": 1}}}


def with_event(value, when="time >= 0.5"):
    return {"network": BIRTH_DEATH | {"events": [{"when": when, "set": {"X": value}}]}}


@pytest.mark.parametrize(
    ("cells", "tables", "message"),
    [
        ({K: "lognorm(0, 1)"}, {}, "is not a function; did you mean lognormal"),
        ({K: "binomial(5)"}, {}, r"gives binomial\(\) 1 argument; write binomial\(n, p\)"),
        ({K: "normal(loc=1)"}, {}, r"give them in order: normal\(loc, scale\)"),
        ({K: "normal(1, 2"}, {}, "brackets that do not match"),
        ({K: "normal(1, -g)"}, {}, "with scale = -1; make scale finite, and 0 or more"),
        ({K: "uniform(3, 2)"}, {}, "with high = 2; make high finite, and at least low"),
        ({K: "binomial(2.5, 0.5)"}, {}, "with n = 2.5; make n a whole number"),
        ({K: "kk * uniform()"}, {}, '"kk" is not defined; did you mean k'),
        ({K: "time * uniform()"}, {}, "names time, but a cell draws only once"),
        ({K: True}, {}, "must be a formula in quotes"),
        ({f"{K}k": "uniform()"}, {}, "not among the model's parameters; did you mean k"),
        ({"run.time": "uniform()"}, {}, "cells.run.time: cannot differ between cells"),
        ({"circuit.gamma": "uniform()"}, {}, r"is no part of a \[network\] model"),
        ({K: "g", "network.parameters.g": "k"}, {}, "is drawn in a circle"),
        ({K: "gamma(2)"}, {"sweep": {K: [1, 2]}}, r"so \[sweep\] would have no effect"),
        ({K: "k * gamma(2)"}, timed("if(time < 0.5, 1, 2)"), "uses k, which changes during"),
        (
            {K: "g * gamma(2)"},
            {"schedule": [{"time": 0.5, "set": {"network.parameters.g": 2}}]},
            r"uses g, which changes during the run.* write initial\(g\)",
        ),
        ({K: "gamma(2)"}, {"fates": {"when": {"On": "X > k"}}}, "which differs between cells"),
        ({"circuit.N": "poisson(2)"}, {"circuit": {"N": 2}}, "cannot differ between cells"),
        ({"rates.basal.2": "uniform()"}, {"circuit": {"N": 2}}, "is no entry that can be drawn"),
        ({"circuit.R": "RR"}, {"circuit": {"N": 2}}, '"RR" is not defined; did you mean R'),
        (
            {"circuit.kappa": "kappa * uniform()"},
            {"circuit": {"N": 2, "kappa": [1, 2]}},
            "differs between genes; give each gene a line",
        ),
        ({"genes.hill.C": "uniform(1, 2)"}, {"genes": GENES}, "is not a gene"),
        ({"genes.knockout": "uniform()"}, {"genes": GENES}, "cannot differ between cells"),
        ({}, with_event("binomial(X, 1.5)"), "set.X = .* with p = 1.5; make p a probability"),
        ({}, with_event("initial(poisson())"), r"draws within initial\(\)"),
    ],
)
def test_a_bad_draw_is_refused_when_it_is_read(cells, tables, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.load_config(document(cells, **tables))


@pytest.mark.parametrize(
    "tables",
    [
        {"network": BIRTH_DEATH | {"reactions": [{"equation": "0 -> X", "rate": "gamma(2)"}]}},
        {"network": BIRTH_DEATH | {"outputs": {"seen": "X * gamma(2)"}}},
        {"network": BIRTH_DEATH | {"species": {"X": "floor(gamma(2))"}}},
        timed("gamma(2)"),
        with_event(0, when="X > gamma(2)"),
        {"fates": {"when": {"On": "X > gamma(2)"}}},
        {"schedule": [{"time": 0.5, "set": {K: "gamma(2)"}}]},
        {"sweep": {K: ["gamma(2)"]}},
        {"circuit": {"N": 2, "R": "gamma(2)"}},
        {"circuit": {"N": 2, "R": "time * gamma(2)"}},
        {"genes": GENES | {"basal": "gamma(2)"}},
    ],
)
def test_nothing_else_may_draw(tables):
    with pytest.raises(switchsim.InputError, match=r"only \[cells\] (and an event's set )?may d"):
        switchsim.load_config(document({}, **tables))


@pytest.mark.parametrize(
    ("cells", "tables", "message"),
    [
        ({K: "normal(1, 1)"}, {}, rf"cell \d+ drew cells.{K} = -\d.* \"0 -> X\" .* lognormal"),
        (
            {"circuit.gamma": "normal(1, 1)"},
            {"circuit": {"N": 2}},
            r"cells.circuit.gamma comes to -\d\S* in cell \d+; .* lognormal",
        ),
        (
            {"network.species.X": "gamma(9)"},
            {},
            r"species.X comes to \d+\.\d+ in cell 0; .* poisson",
        ),
        (
            {"network.species.X": "poisson(5)"},
            {"network": BIRTH_DEATH | {"species": {"X": 0, "Y": "5 - X"}}},
            r'amount of "Y" comes to -\d in cell \d+, which drew cells.network.species.X = \d',
        ),
        ({K: "gamma(normal())"}, {}, r"draws gamma\(shape, scale\) with shape = -\S+ in cell \d"),
        ({}, with_event("normal(X, 1)"), r'sets "X" to \S+ in cell 0 at time 0.5, .* binomial'),
        (
            {},
            with_event("binomial(9, X + 2)"),
            r"with p = \d+ in cell 0 at time 0.5; make p a prob",
        ),
    ],
)
def test_a_bad_value_stops_the_run(cells, tables, message):
    with pytest.raises(switchsim.RunError, match=message):
        run(cells, **tables)


def test_the_cell_that_is_named_is_the_one_at_fault():
    first_bad = np.argmax(run({K: "abs(normal(2, 1))"}, 200).point()["drawn"][:, 0] > 3.5)
    with pytest.raises(switchsim.RunError, match=f"cell {first_bad} drew"):
        run({K: "3.5 - abs(normal(2, 1))"}, 200)


def test_an_override_that_no_cell_would_use_is_refused():
    with pytest.raises(switchsim.InputError, match="so --set would have no effect"):
        switchsim.load_config(document({K: "gamma(2)"}), {K: 3})


def test_what_cannot_follow_draws_says_so(tmp_path):
    circuit = document({"circuit.initial": "poisson(5)"}, circuit={"N": 2, "R": 5})
    with pytest.raises(switchsim.InputError, match="cells: gives each cell a master equation"):
        switchsim.exact(circuit)
    with pytest.warns(UserWarning, match=r"leaves out \[cells\]"):
        switchsim.theory(circuit)
    with pytest.raises(switchsim.InputError, match=r"cells.circuit.initial.* cannot be"):
        switchsim.convert(circuit, tmp_path / "model.xml")
    with pytest.raises(switchsim.InputError, match=r"set\.X.* cannot be written as SBML"):
        switchsim.convert(document({}, **with_event("poisson(3)")), tmp_path / "model.xml")


@pytest.mark.parametrize(
    "source",
    [
        document({K: "k * gamma(2)"}, **with_event("binomial(X, 0.5)")),
        document({"rates.basal": "basal * R * gamma(2)", "circuit.initial": "poisson(5)"})
        | {"network": None, "circuit": {"N": 2, "R": 5}},
        document({"genes.hill.A": "hill * gamma(9)", "genes.initial": "poisson(5)"}, genes=GENES),
    ],
    ids=["network", "circuit", "genes"],
)
def test_a_converted_config_draws_the_same_cells(source, tmp_path):
    spelt_out = switchsim.run(switchsim.convert(source, tmp_path / "out.toml"), workers=1).point()
    point = switchsim.run(source, workers=1).point()
    np.testing.assert_array_equal(spelt_out["drawn"], point["drawn"])
    np.testing.assert_array_equal(spelt_out["final_state"][:, 0], point["final_state"][:, 0])
