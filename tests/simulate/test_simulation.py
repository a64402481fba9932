"""Advancing, pausing and cloning, on births and deaths, whose law is known at every time."""

import threading

import numpy as np
import pytest
from runner.jobs import STAGED, TINY
from support import CONFIGS

import switchsim
from switchsim.model.point import build_point
from switchsim.results.arrays import ROWS, Status
from switchsim.simulate.setup import prepare
from switchsim.simulate.simulation import Simulation

BIRTH = 20
TOLERANCE = 4  # standard errors


def as_circuit(birth, genes):
    rates = {"basal": birth, "degradation": 1, "binding": 0, "unbinding": 1, "production": 1}
    return {"circuit": {"N": genes, "R": 1}, "rates": rates}


def as_network(birth):
    reactions = [{"equation": "0 -> X", "rate": birth}, {"equation": "X -> 0", "rate": 1}]
    return {"network": {"species": {"X": 0}, "reactions": reactions}}


MODELS = {
    "lanes": lambda birth=BIRTH: as_circuit(birth, 1),
    "scalar": lambda birth=BIRTH: as_circuit(birth, 5),
    "network": lambda birth=BIRTH: as_network(birth),
}


def begin(source, seed=1, **run):
    config = switchsim.load_config(source, {f"run.{key}": value for key, value in run.items()})
    return Simulation(prepare(build_point(config)), seed)


def short(model, trajectories, seed=1, **tables):
    source = model | {"record": {"samples": 5, "keep": 2}} | tables
    return begin(source, seed, time=2, trajectories=trajectories)


def z_score(values, mean):
    return abs(values.mean() - mean) / (values.std(ddof=1) / np.sqrt(len(values)))


def standardised(after, before, elapsed):
    """The survivors are binomial, and the newborn Poisson."""
    survival = np.exp(-elapsed)
    born = BIRTH * (1 - survival)
    variance = before * survival * (1 - survival) + born
    return (after - before * survival - born) / np.sqrt(variance)


@pytest.mark.parametrize(
    "source",
    [
        STAGED,
        as_network(BIRTH) | {"run": {"events": 500, "trajectories": 5, "seed": 7}},
        TINY | {"run": {"time": 50, "trajectories": 3, "seed": 7, "method": "langevin"}},
        TINY | {"run": {"time": 50, "trajectories": 3, "seed": 7, "method": "ode"}},
    ],
)
def test_one_advance_gives_the_trajectories_of_a_run(source, monkeypatch):
    expected = switchsim.run(source).point()
    monkeypatch.setattr(threading.Thread, "start", None)
    simulation = begin(source, seed=7)
    simulation.advance_until()
    result = simulation.result()
    assert result.finished
    for name in ROWS:
        np.testing.assert_array_equal(result[name], expected[name])
    np.testing.assert_allclose(result["marginal"], expected["marginal"], rtol=1e-11)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("birth", "is_right"), [(BIRTH, True), (1.05 * BIRTH, False)])
def test_steps_are_exact_in_law_and_give_the_states_at_the_time_asked(model, birth, is_right):
    simulation = short(MODELS[model](birth), 2000)
    simulation.advance_until(0)
    residuals = []
    for time in 0.01, 0.5, 1.2, 2:
        before = simulation.states[:, 0]
        elapsed = time - simulation.time
        simulation.advance_until(time)
        assert np.all(simulation.result()["end_time"] == time)
        assert np.all(simulation.running == (time < 2))
        residuals.append(standardised(simulation.states[:, 0], before, elapsed))
    residuals = np.concatenate(residuals)
    assert (max(z_score(residuals, 0), z_score(residuals**2, 1)) < TOLERANCE) == is_right


def test_steps_record_every_moment_and_sample_once():
    simulation = begin(STAGED)
    for time in 50, 100, 100, 1000, 1500, 1501.5:  # the burn-in ends at 100, and a stage at 1500
        simulation.advance_until(time)
        if time == 1000:
            at_a_sample = simulation.states
            early = simulation.result()
    simulation.advance_until(1e9)
    result = simulation.result()
    assert (simulation.time, early.finished, result.finished) == (4000, False, True)
    np.testing.assert_allclose(early["weight"], [[900, 0]] * 21)
    np.testing.assert_allclose(result["weight"], [[1400, 2500]] * 21)
    np.testing.assert_allclose(result["marginal"][:, 0].sum(axis=1), [21 * 1400, 21 * 2500])
    assert np.all(result["course_count"] == 21)
    np.testing.assert_array_equal(result["path"][:, 10], at_a_sample[:5])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("birth", "is_right"), [(BIRTH, True), (1.05 * BIRTH, False)])
def test_clones_go_on_from_their_parent_independently(model, birth, is_right):
    parents = short(MODELS[model](birth), 1000)
    parents.advance_until(0.5)
    before = parents.states[:, 0]
    twins = parents.clone(np.repeat(range(1000), 2))
    again = parents.clone(range(1000))
    np.testing.assert_array_equal(twins.states[::2], parents.states)
    for simulation in parents, twins, again:
        simulation.advance_until(1.5)

    first, second = twins.states[:, 0].reshape(-1, 2).T
    family = [first, second, again.states[:, 0], parents.states[:, 0]]
    residuals = standardised(np.array(family), before, 1)
    scores = [z_score(residuals[:3].ravel(), 0), z_score(residuals[:3].ravel() ** 2, 1)]
    for one, other in zip(*np.triu_indices(len(family), 1), strict=True):
        scores.append(z_score(residuals[one] * residuals[other], 0))
    assert (max(scores) < TOLERANCE) == is_right


def test_clones_that_shared_a_stream_would_be_found_out():
    parents = short(MODELS["lanes"](), 200)
    parents.advance_until(0.5)
    residuals = []
    for _ in range(2):
        parents._clonings = 0
        clones = parents.clone(range(200))
        clones.advance_until(1.5)
        residuals.append(standardised(clones.states, parents.states, 1))
    assert z_score((residuals[0] * residuals[1]).ravel(), 0) > TOLERANCE


@pytest.mark.parametrize("model", MODELS)
def test_clones_follow_from_the_seed_and_leave_their_parents_alone(model):
    def ends(seed, cloning):
        simulation = short(MODELS[model](), 6, seed)
        simulation.advance_until(0.5)
        last = simulation
        if cloning:
            children = simulation.clone([3, 3, 0])
            children.advance_until(1)
            last = children.clone([0, 1, 2, 2, 2])
        for one in simulation, last:
            one.advance_until()
        return simulation.result()["integral"].tolist(), last.result()["integral"].tolist()

    parents, grandchildren = ends(1, cloning=True)
    assert ends(1, cloning=True) == (parents, grandchildren)
    assert ends(1, cloning=False)[0] == parents
    assert ends(2, cloning=True)[1] != grandchildren


@pytest.mark.parametrize("genes", [1, 5])
def test_a_clone_inherits_its_promoters(genes):
    """The only molecule is bound for good, so a clone with a free promoter would make nothing."""
    rates = {"basal": 0, "degradation": 0, "binding": 1e9, "unbinding": 0, "production": 50}
    initial = [1] + [0] * (genes - 1)
    parents = short({"circuit": {"N": genes, "R": 1, "initial": initial}, "rates": rates}, 40)
    parents.advance_until(1e-5)
    assert not parents.states.any()
    clones = parents.clone(range(40))
    clones.advance_until()
    np.testing.assert_array_less(0, clones.states[:, 0].max())


@pytest.mark.parametrize("genes", [2, 5])
def test_a_clone_is_recorded_from_its_birth_and_keeps_its_fate(genes):
    circuit = {"N": genes, "R": 20, "initial": [20] + [0] * (genes - 1)}
    parents = begin(STAGED | {"circuit": circuit}, trajectories=3)
    parents.advance_until(2000)
    clones = parents.clone([2, 0, 2])
    fates = parents.fates[[2, 0, 2]]
    assert fates.min() >= 0
    np.testing.assert_array_equal(clones.fates, fates)
    clones.advance_until()
    result = clones.result()
    np.testing.assert_array_equal(result["first_fate"], fates)
    np.testing.assert_allclose(result["weight"], [[0, 2000]] * 3)
    np.testing.assert_allclose(result["fate_time"].sum(axis=2), result["weight"])
    np.testing.assert_allclose(result["dwell"], result["fate_time"].sum(axis=0))
    np.testing.assert_allclose(result["marginal"][:, 0].sum(axis=1), [0, 6000])
    assert result["course_count"].tolist() == [0] * 20 + [3] * 21


def test_a_trajectory_that_stopped_at_its_fate_stays_there_and_cannot_be_cloned():
    simulation = begin(STAGED | {"fates": STAGED["fates"] | {"stop": "first_fate"}})
    simulation.advance_until(3999)
    stopped = np.flatnonzero(simulation.result()["status"] == Status.FATE)
    assert len(stopped) > 0
    assert not simulation.running[stopped].any()
    assert np.all(simulation.fates[stopped] >= 0)
    with pytest.raises(ValueError, match=f"row {stopped[0]} holds no running trajectory"):
        simulation.clone(stopped)
    assert simulation.clone([]).finished


def test_methods_with_steps_pause_where_they_can():
    langevin = begin(TINY, method="langevin")
    langevin.advance_until(1.234)
    assert np.all(langevin.result()["end_time"] == 1.234)
    mapped = begin(CONFIGS / "degenerate-map.toml", trajectories=2)
    mapped.advance_until(3)
    assert mapped.result()["events"].tolist() == [3, 3]
    with pytest.raises(switchsim.InputError, match="between two steps"):
        mapped.advance_until(3.5)
    for earlier in 2, np.nan:
        with pytest.raises(ValueError, match="cannot go back"):
            mapped.advance_until(earlier)


@pytest.mark.parametrize("run", [{"method": "ode"}, {"time": None, "events": 100}])
def test_what_cannot_pause_says_so(run):
    with pytest.raises(switchsim.InputError, match="cannot pause at time 5"):
        begin(TINY, **run).advance_until(5)
