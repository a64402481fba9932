"""method = "ode" for networks, against closed forms and SciPy on equations written by hand."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import assert_same_results

import switchsim
from switchsim.kernels.streams import stream_of
from switchsim.model.point import build_point
from switchsim.results.arrays import Status
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation


def network(species, *laws, **keys):
    """Each law is an equation and its propensity."""
    reactions = [{"equation": equation, "propensity": law} for equation, law in laws]
    return {"species": species, "reactions": reactions, **keys}


def config(table, time, samples=11, run=None, **tables):
    settings = {"method": "ode", "time": time, "seed": 1, **(run or {})}
    record = {"samples": samples, **tables.pop("record", {})}
    model = {"network": table} if table else {}
    return {**model, "run": settings, "record": record, **tables}


def solve(*arguments, **keys):
    return switchsim.run(config(*arguments, **keys), workers=1).point()


def final(*arguments, **keys):
    return solve(*arguments, **keys)["final_state"][0]


@pytest.mark.parametrize("size", [1e-9, 1, 1e9, 1e23])
def test_samples_averages_and_outputs_are_right_in_any_unit(size):
    table = network({"A": 1.5 * size, "B": 0}, ("A -> 0.5 B", "A"), outputs={"C": "A * time"})
    point = solve(table, 30, record={"snapshots": [0.123]})
    time = point["path_time"][0]
    decayed = 1.5 * size * np.exp(-time)
    exact = np.transpose([decayed, (1.5 * size - decayed) / 2, decayed * time])
    np.testing.assert_allclose(point["path"][0], exact, rtol=1e-7)
    np.testing.assert_allclose(point["integral"][0, 0, [0, 2]], 1.5 * size, rtol=1e-8)
    assert point["snapshot_state"][0, 0, 0] == pytest.approx(1.5 * size * math.exp(-0.123), 1e-8)
    assert (point["marginal"][0, :, :-1] > 0).sum(axis=1).min() > 50
    assert point.traits.approximation


def test_a_seed_of_1e_minus_9_grows_on_time_beside_1e9():
    table = network({"X": 1e-9, "Food": 1e9}, ("Food -> X", "X * Food / 1e9"))
    halfway = math.log(1e18)
    np.testing.assert_allclose(final(table, halfway), 5e8, rtol=1e-7)


def test_a_slight_bias_is_not_rounded_away():
    assert final(network({"A": 1.0000001}), 1) == 1.0000001


def test_robertsons_stiff_problem():
    laws = ("A -> B", "0.04 * A"), ("B -> C", "3e7 * B^2"), ("B -> A", "1e4 * B * C")
    point = solve(network({"A": 1, "B": 0, "C": 0}, *laws), 1e11)
    # The reference solution of the Test Set for IVP Solvers (Mazzia and Magherini, Bari, 2008).
    exact = [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050]
    np.testing.assert_allclose(point["final_state"][0], exact, rtol=1e-7)
    assert point["events"].item() < 10_000


def test_mass_action_is_that_of_large_counts():
    table = {"species": {"A": 3}, "reactions": [{"equation": "2 A -> 0", "rate": 1}]}
    assert final(table, 2) == pytest.approx(3 / 7)


def test_a_net_law_runs_backwards_unsplit():
    table = network({"A": 0, "B": 1}, ("A -> B", "A - B"))
    assert final(table, 1)[0] == pytest.approx((1 - math.exp(-2)) / 2)


def test_what_nothing_makes_stays_absent():
    laws = (
        ("Prey -> Hunter", "1e3 * Prey * Hunter"),
        ("0 -> Prey", "1e4"),
        ("Prey -> 0", "1e4*Prey"),
    )
    assert final(network({"Hunter": 0, "Prey": 5}, *laws), 100)[0] == 0


@pytest.mark.parametrize(
    ("law", "made"),
    [
        ("if(time > 700 and time < 700.000001, 1e6, 0)", 1),
        ("if(mod(time, 100) < 1e-3, 1e3, 0)", 10),
        ("exp(-((time - 700) / 1e-3)^2) * 1e3", math.sqrt(math.pi)),
        ("1 + time + exp(-((time - 700) / 1e-3)^2) * 1e3", 501_000 + math.sqrt(math.pi)),
        ("max(0, 1 - abs(time - 333) * 100)", 0.01),
        ("1 + sin(time)", 1001 - math.cos(1000)),
    ],
)
def test_no_pulse_is_stepped_over(law, made):
    assert final(network({"X": 0}, ("0 -> X", law)), 1000, 2) == pytest.approx(made, rel=3e-7)


def test_a_pulse_may_be_timed_by_an_event():
    event = {"when": "Clock > 5", "set": {"at": "time + 200"}}
    laws = ("0 -> X", "exp(-((time - at) / 1e-2)^2)"), ("0 -> Clock", 1)
    table = network({"X": 0, "Clock": 0}, *laws, parameters={"at": -5}, events=[event])
    assert final(table, 1000, 2)[0] == pytest.approx(math.sqrt(math.pi) / 100, rel=1e-6)


def test_a_law_may_jump_with_the_state():
    table = network({"X": 1, "Y": 0}, ("0 -> X", "X"), ("0 -> Y", "if(X > 100, 1, 0)"))
    assert final(table, 10)[1] == pytest.approx(10 - math.log(100), rel=1e-7)


@pytest.mark.parametrize("test", ["C > 600 and C < 610", "C >= 600 and not C >= 610"])
def test_no_pulse_that_an_amount_times_is_stepped_over(test):
    table = network({"X": 0, "C": 0}, ("0 -> C", 1), ("0 -> X", f"if({test}, 1, 0)"))
    assert final(table, 1000, 2)[0] == pytest.approx(10, rel=1e-6)


def test_rest_at_the_threshold_of_a_law_costs_few_steps():
    point = solve(network({"X": 1, "Y": 3}, ("X -> Y", "if(X > Y, X - Y, 2 * (X - Y))")), 1e4)
    np.testing.assert_allclose(point["final_state"], 2)
    assert point["events"].item() < 1000


@pytest.mark.parametrize("method", ["ode", "langevin"])
def test_an_input_may_set_the_period_of_an_event(method):
    event = {"when": "mod(time, Period) == 0", "set": {"Fired": "Fired + 1"}}
    table = network({"Fired": 0, "Period": 2}, events=[event])
    assert final(table, 9, run={"method": method})[0] == 5


def test_the_solvers_error_passes_no_threshold():
    event = {"when": "X < 0", "set": {"Fired": 1}}
    laws = ("Y -> X", "Y"), ("X -> 0", "1e4 * X")
    assert final(network({"X": 0, "Y": 1, "Fired": 0}, *laws, events=[event]), 1000)[2] == 0


def test_a_signal_with_wide_bounds_costs_few_steps():
    point = solve(network({"X": 0}, ("0 -> X", "1 - time^2 / (1 + time^2)")), 100)
    assert point["final_state"].item() == pytest.approx(math.atan(100), rel=1e-8)
    assert point["events"].item() < 1000


def test_a_root_survives_running_out():
    table = network({"X": 1}, ("X -> 0", "sqrt(X)"), outputs={"root": "sqrt(X)"})
    np.testing.assert_allclose(solve(table, 5, 6)["path"][0, :, 1], [1, 0.5, 0, 0, 0, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("when", "time"),
    [
        ("X >= 7.5", math.log(7.5)),
        ("X == 7.5", math.log(7.5)),
        ("X > 7.5 and X < 7.5000001", math.log(7.5)),
        ("time == 1.25", 1.25),
        ("X > 2 + 3 * time and time > 0", 2.125391198811129),
        ("X > 5 + time^2 + sin(time)", 2.45692785946747),
        ("X > 100 - 1e3 * exp(-((time - 1) / 1e-4)^2)", 0.99984735),
        ("sin(10 * time) < -0.5 and at == 0", 7 * math.pi / 60),
    ],
)
def test_a_trigger_is_located_in_time(when, time):
    event = {"when": when, "set": {"at": "time", "Fired": "Fired + 0.5"}}
    keys = {"parameters": {"at": 0}, "outputs": {"fired_at": "at"}, "events": [event]}
    _, fired, found = final(network({"X": 1, "Fired": 0}, ("0 -> X", "X"), **keys), 3, 2)
    assert (fired, found) == (0.5, pytest.approx(time, rel=1e-7))


def test_a_sample_sees_the_state_after_an_event_even_at_the_ends():
    event = {"when": "mod(time, 0.5) == 0", "set": {"X": "X / 3"}}
    point = solve(network({"X": 1}, events=[event]), 2, 5)
    np.testing.assert_allclose(point["path"][0, :, 0], 3.0 ** -np.arange(1, 6))
    assert point["integral"].item() == pytest.approx(0.5 * 40 / 81)


def test_simultaneous_events_follow_the_exact_kernel():
    events = [
        {"when": "time >= 1", "set": {"A": "A + B"}, "priority": 1, "values_from_trigger": False},
        {"when": "time >= 1", "set": {"B": 10}, "priority": 2},
        {"when": "time >= 1 and B < 5", "set": {"C": 1}, "persistent": False},
        {"when": "time >= 1 and B < 5", "set": {"D": "B"}},
        {"when": "A > 5", "set": {"E": "E + 1"}},
        {"when": "B > 0", "set": {"E": 100}, "at_start": False},
    ]
    table = network({"A": 1, "B": 2, "C": 0, "D": 0, "E": 0}, events=events)
    for method in "ssa", "ode", "langevin":
        assert final(table, 2, run={"method": method}).tolist() == [11, 10, 0, 2, 1]


def test_a_schedule_and_a_named_fate_come_on_time_and_what_follows_is_not_solved():
    table = network({"X": 0}, ("0 -> X", "k * (1 + X^2)"), parameters={"k": 0})
    schedule = [{"time": 2, "set": {"network.parameters.k": "time - 2"}}]
    fates = {"when": {"High": "X > 1"}, "stop": "first_fate"}
    point = solve(table, 100, schedule=schedule, fates=fates)
    assert point["first_fate_time"].item() == pytest.approx(2 + math.sqrt(math.pi / 2), rel=1e-8)
    assert point["status"].item() == Status.FATE


def test_genes_take_fractions_and_knockouts():
    genes = {"edges": ["A -| B", "B -| A"], "initial": {"A": 0.5, "default": 0}}
    tables = config(None, 5, genes=genes, sweep={"genes.knockout": ["none", "B"]})
    wild, mutant = (point["final_state"][0] for point in switchsim.run(tables, workers=1))
    exact = solve_ivp(
        lambda _, x: 0.1 + 20 / (1 + (x[::-1] / 30) ** 4) - 0.2 * x, (0, 5), [0.5, 0], rtol=1e-10
    )
    np.testing.assert_allclose(wild, exact.y[:, -1], rtol=1e-6)
    np.testing.assert_allclose(mutant, [100.5 - 100 / math.e, 0])
    with pytest.raises(switchsim.InputError, match=r"genes\.initial.*whole number"):
        switchsim.load_config(tables, {"run.method": "ssa"})


def test_a_circuit_under_a_signal_keeps_its_mean_field():
    circuit = {"N": 2, "gamma": 2, "initial": [5, 1], "promoters": 2}
    constant = solve(None, 500, circuit=circuit)
    timed = solve(None, 500, circuit=circuit | {"gamma": "2 + 1e-14 * time"})
    np.testing.assert_allclose(timed["path"], constant["path"], rtol=1e-7)


CELLS = config(
    network({"X": 1}, ("X -> 0", "k * X"), parameters={"k": 1}),
    2,
    run={"trajectories": 6},
    cells={"network.parameters.k": "lognormal(0, 0.5)", "network.species.X": "uniform(0, 1)"},
)


def test_each_cell_has_its_own_solution():
    point = switchsim.run(CELLS, workers=1).point()
    rate, start = point["drawn"].T
    assert len(set(rate)) == 6
    np.testing.assert_allclose(point["final_state"][:, 0], start * np.exp(-2 * rate), rtol=1e-8)
    assert point.traits.stochastic
    assert point.traits.approximation


@pytest.mark.parametrize("method", ["ode", "langevin"])
def test_shards_workers_and_resuming_change_nothing(method, tmp_path):
    division = {"when": "X > 40", "set": {"X": "binomial(X, 0.5)"}}
    table = network({"X": 20}, ("0 -> X", "X * (1 + sin(time))"), events=[division])
    samples = 5000 if method == "langevin" else 11  # each is a step, and so they make two epochs
    tables = config(table, 2, samples, run={"trajectories": 4, "method": method})
    whole = switchsim.run(tables, workers=1)
    assert len(set(whole.point()["final_state"].ravel())) == 4
    shards = [tmp_path / f"{number}.h5" for number in range(2)]
    for number, path in enumerate(shards):
        switchsim.run(tables, path, shard=(number, 2), workers=2).close()
    with switchsim.merge(shards, tmp_path / "merged.h5") as merged:
        assert_same_results(whole, merged)

    setup = prepare(build_point(switchsim.load_config(tables)))
    saved = None
    chunks = 0
    while not (saved and saved.finished):
        simulation = Simulation(setup, 1, saved)
        simulation._budget = 1
        batch = simulation.check_out(1)
        simulation.advance(batch)
        simulation.check_in(batch)
        saved = simulation.result()
        chunks += 1
    assert chunks > 4
    assert stream_of(saved.kernel).is_current  # or else no checkpoint would resume
    np.testing.assert_array_equal(saved["path"], whole.point()["path"])


def test_cells_can_pause():
    simulation = Simulation(prepare(build_point(switchsim.load_config(CELLS))), 1)
    simulation.advance_until(0.7)
    rate, start = simulation.result()["drawn"].T
    np.testing.assert_allclose(simulation.states[:, 0], start * np.exp(-0.7 * rate), rtol=1e-8)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("X^2", r"'X' grows beyond 1e\+100 by time (1|0\.99999)"),
        ("1000 * X", r"'X' grows beyond 1e\+100 by time 0\.230"),
        ("log(1 - X)", "the reaction '0 -> X' has the rate -infinity at time 0"),
        ("sqrt(1 - time)", "the reaction '0 -> X' has the rate NaN at time 1"),
        pytest.param("if(X > 2, -1, 1)", "no headway from time 1", marks=pytest.mark.slow),
    ],
)
def test_an_impasse_gets_one_message(law, message):
    with pytest.raises(switchsim.RunError, match=message.replace("'", ".")):
        solve(network({"X": 1}, ("0 -> X", law)), 10)


def test_rate_equations_survive_sbml(tmp_path):
    pytest.importorskip("libsbml")
    table = network({"A": 2.5e-6, "B": 0}, ("A -> 0.00005 B", "A - 1e4 * B"))
    table["reactions"].append({"equation": "2 A -> 0", "rate": 1e6})
    path = switchsim.convert(config(table, 1), tmp_path / "model.xml")
    np.testing.assert_allclose(final({"sbml": str(path)}, 1), final(table, 1), rtol=1e-8)


def test_exact_takes_the_model_in_molecules_whatever_the_method():
    tables = config(network({"X": 0.5}, ("X -> 0", "X")), 1)
    with pytest.raises(switchsim.InputError, match="whole number of molecules"):
        switchsim.exact(tables)
