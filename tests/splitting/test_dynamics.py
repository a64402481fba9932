"""Cells as slots: their hidden state, the fates that they pass, and what is refused."""

import numpy as np
import pytest
from rare_cases import birth_death, circuit, point_of
from scipy import stats
from support import TOLERANCE, z_scores

import switchsim
from switchsim.errors import InputError
from switchsim.splitting.coordinate import NO_FIT
from switchsim.splitting.dynamics import Dynamics, check_point, fates_of, stream
from switchsim.splitting.ensemble import coordinate_of

LOW_AND_HIGH = {"Low": "X <= 10", "High": "X >= 30"}


def dynamics_of(source, time=None):
    return Dynamics(point_of(source), time, stream(1, 0, 0), None)


def test_many_short_steps_give_the_exact_law():
    dynamics = dynamics_of(birth_death(LOW_AND_HIGH, start=0))
    cells = dynamics.new_cells(3000)
    for _ in range(20):
        dynamics.reseed(cells)
        dynamics.advance_by(cells, 0.05)
    counts = dynamics.variables.of(cells)[:, 0]
    mean = 10 * (1 - np.exp(-1))
    assert z_scores(counts, mean) < TOLERANCE
    assert z_scores(counts == 6, stats.poisson.pmf(6, mean)) < TOLERANCE
    assert z_scores(counts, 1.07 * mean) > TOLERANCE


def test_a_fate_that_is_passed_within_a_step_is_seen():
    when = {"Start": "X == 10", "Passed": "X == 5", "End": "X == 0", "Never": "X > 10"}
    dynamics = dynamics_of(birth_death(when, birth=0))
    cells = dynamics.new_cells(1500)
    assert (dynamics.advance_by(cells, 100) == [True, True, True, False]).all()
    assert (fates_of(cells) == 2).all()
    assert (dynamics.advance_by(cells, 1) == [False, False, True, False]).all()


@pytest.mark.parametrize(
    ("genes", "promoters"), [(2, 1), (3, 1), (2, 2), (2, [1, 3]), (5, 1), (7, 1)]
)
def test_a_circuits_promoters_are_read_from_its_slots(genes, promoters):
    """With nothing made or lost, each protein is free or on a promoter."""
    initial = [4, 2, *np.zeros(genes - 2, int).tolist()]
    source = circuit(2, 10, genes=genes, promoters=promoters, initial=initial)
    source["rates"] |= {"basal": 0, "production": 0, "degradation": 0}
    dynamics = dynamics_of(source)
    cells = dynamics.new_cells(200)
    dynamics.advance_by(cells, 5)
    state = dict(zip(dynamics.variables.names, dynamics.variables.of(cells).T, strict=True))
    copies = np.broadcast_to(promoters, genes)
    unbound = sum(state[f"A{gene + 1}"] for gene in range(genes))
    assert (state["X1"] + state["X2"] + copies.sum() - unbound == 6).all()
    assert 0 < state["A1X1"].mean() < copies[0]
    if "A1X2" in state:
        for protein, total in (1, 4), (2, 2):
            bound = sum(state[f"A{gene + 1}X{protein}"] for gene in range(genes))
            assert (state[f"X{protein}"] + bound == total).all()
        assert (state["A1"] + state["A1X1"] + state["A1X2"] == copies[0]).all()


@pytest.mark.parametrize("condition", ["X >= 30", "not X < 30", "2 * X > 59 or X < 0 - 99", "big"])
def test_the_first_guess_rises_all_the_way_to_the_fate(condition):
    source = birth_death({"Low": "X <= 10", "High": condition})
    source["network"]["outputs"] = {"big": "X >= 30"}
    dynamics = dynamics_of(source)
    counts = np.arange(31.0)
    guess = coordinate_of(dynamics, 1, NO_FIT)(np.column_stack([counts, counts >= 30]))
    assert (np.diff(guess) > 0).all()
    assert guess[-1] == 0


def test_a_species_that_only_counts_does_not_bear_on_the_fates():
    source = birth_death(LOW_AND_HIGH)
    source["network"]["species"] |= {"Waste": 0, "Enzyme": 1}
    source["network"]["reactions"][1]["equation"] = "X + Enzyme -> Waste + Enzyme"
    dynamics = dynamics_of(source)
    assert [dynamics.variables.names[at] for at in dynamics.relevant] == ["X", "Enzyme"]


DRAWN = {"network.parameters.k": "uniform(9, 11)"}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (birth_death(LOW_AND_HIGH, "10 + sin(time)"), "formula of time.*give --time"),
        (birth_death(LOW_AND_HIGH, "if(time < 5, 10, 11)"), "if that signal ends, --set it"),
        (birth_death(LOW_AND_HIGH, "k", cells=DRAWN), "its own rates.*give --time"),
        (birth_death({"High": "X >= 30"}), "has one fate.*give --time"),
    ],
)
def test_rates_that_do_not_exist_are_refused_but_a_time_is_not(source, message):
    with pytest.raises(InputError, match=message):
        check_point(point_of(source), None)
    check_point(point_of(source), 10)


def test_cells_that_forget_their_draws_have_rates():
    source = birth_death(LOW_AND_HIGH, cells={"network.species.X": "poisson(10)"})
    check_point(point_of(source), None)
    source["network"]["species"]["Y"] = 0
    source["network"]["reactions"] = [{"equation": "X -> Y", "rate": 1}]
    with pytest.raises(InputError, match="its own rates"):
        check_point(point_of(source), None)


@pytest.mark.parametrize(
    ("changes", "time", "expression", "message"),
    [
        ({"run.method": "langevin", "run.time": 1}, None, None, 'run.method.*use "ssa"'),
        ({}, 0, None, "--time 0: must be a positive number"),
        ({}, float("nan"), None, "must be a positive number"),
        ({}, None, "X3", '--coordinate.*"X3" is not defined'),
        ({}, None, "1 + 1", "--coordinate.*is constant"),
        ({}, None, "X1 > 5", "--coordinate.*only true or false"),
        ({}, None, "not (X1 > 5 and X2 < 3)", "--coordinate.*only true or false"),
    ],
)
def test_bad_input_gets_one_message(changes, time, expression, message):
    point = point_of(switchsim.load_config(circuit(2, 10), changes))
    with pytest.raises(InputError, match=message):
        check_point(point, time, expression)
