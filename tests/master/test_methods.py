"""Each numerical method against dense linear algebra, or against its alternative."""

import numpy as np
import pytest
from scipy import linalg
from threadpoolctl import ThreadpoolController

import switchsim
from switchsim.master import evolution, iteration, space
from switchsim.master.elimination import occupation_once
from switchsim.master.problem import first_space, pose
from switchsim.model.point import build_point

SMALL = {
    "circuit": {"N": 2, "kappa": [1, 0.7], "gamma": 1.5, "R": 2, "initial": [1, 0]},
    "rates": {"basal": 0.2, "production": [1, 1.2], "degradation": 1},
    "fates": {"high": 3, "low": 1},
}


@pytest.fixture(scope="module")
def chain():
    point = build_point(switchsim.load_config(SMALL))
    return space.Chain(first_space(pose(point, (), True, 1e-3)), 0)


def generator(chain):
    return chain.rates.toarray() - np.diag(chain.leaving)


def test_elimination_inverts_from_both_sides(chain):
    assert len(chain.space.plan.fronts) > 7
    inverse = np.linalg.inv(0.1 * np.eye(len(chain.space)) - generator(chain))
    x = np.random.default_rng(1).random(len(inverse))
    resolvent = chain.resolvent(leak=0.1)
    np.testing.assert_allclose(resolvent.occupation(x), x @ inverse, 1e-10)
    np.testing.assert_allclose(resolvent.reward(x), inverse @ x, 1e-10)


@pytest.mark.parametrize(("jumps", "vectors"), [(np.inf, 96), (0, 96), (20, 12)])
def test_evolution_is_the_matrix_exponential(chain, monkeypatch, jumps, vectors):
    monkeypatch.setattr(evolution, "_UNIFORM_JUMPS", jumps)
    monkeypatch.setattr(evolution, "_MAX_VECTORS", vectors)
    start, q = np.eye(1, len(chain.space)), generator(chain)
    flow = evolution.Flow(chain, np.zeros((0, len(q)), bool))
    step, law = linalg.expm(2 * q), start
    for found, occupation in evolution.evolve(flow, start, [2, 4, 6]):
        before, law = law, law @ step
        assert np.abs(found - law).sum() < 1e-8
        assert np.abs(occupation @ q - (law - before)).sum() < 1e-7
        assert occupation.sum() == pytest.approx(2)


def numbers(source, **options):
    point = switchsim.exact(switchsim.load_config(source), tolerance=1e-9, **options)["points"][0]
    fates = point["fates"]
    times = [fates[key] or 0 for key in ("mean_commitment_time", "mean_switch_time")]
    return [*point["mean"], *fates["first"], *fates["final"], *times]


@pytest.mark.parametrize("basal", [0.2, 0])
def test_iteration_agrees_with_elimination(monkeypatch, basal):
    source = SMALL | {"rates": SMALL["rates"] | {"basal": basal}}
    eliminated = numbers(source)
    monkeypatch.setattr(space, "MAX_BYTES", 0)
    assert numbers(source) == pytest.approx(eliminated, rel=1e-6, abs=1e-12)


def test_an_iteration_that_falls_short_is_never_reported(monkeypatch):
    eliminated = numbers(SMALL)
    monkeypatch.setattr(iteration, "_MAX_STEPS", 1)
    monkeypatch.setattr(space, "_DEAR_OPERATIONS", -np.inf)
    assert numbers(SMALL) == eliminated
    monkeypatch.setattr(space, "MAX_BYTES", 0)
    with pytest.raises(switchsim.InputError, match=r"at least [\d,]+ states, which mix too slowly"):
        numbers(SMALL)


def test_a_schedule_that_changes_nothing_changes_no_fate():
    idle = SMALL | {"schedule": [{"time": 3, "set": {"circuit.R": 2}}]}
    assert numbers(idle, times=[1]) == pytest.approx(numbers(SMALL), rel=1e-6)


def test_the_law_at_a_late_time_is_the_stationary_one():
    point = switchsim.exact(switchsim.load_config(SMALL), times=[1e5])["points"][0]
    late = point["evolution"][0]
    assert late["mean"] == pytest.approx(point["mean"], rel=1e-7)
    for key in "first", "final":
        assert late["fates"][key] == pytest.approx(point["fates"][key], rel=1e-6)


@pytest.mark.parametrize(("chosen", "expected"), [("", 1), ("2", 2)])
def test_elimination_takes_one_thread_unless_the_user_chose(monkeypatch, chosen, expected):
    for library in "OPENBLAS", "MKL", "BLIS", "OMP":
        monkeypatch.setenv(f"{library}_NUM_THREADS", chosen)
    libraries = ThreadpoolController().select(user_api="blas")
    if not libraries.info():
        pytest.skip("this BLAS has no threads to set")
    threads = set()

    def counting(*arguments):
        threads.update(library["num_threads"] for library in libraries.info())
        return occupation_once(*arguments)

    monkeypatch.setattr(space, "occupation_once", counting)
    with libraries.limit(limits=2):
        switchsim.exact({"circuit": {"N": 1, "R": 2}})
        assert {library["num_threads"] for library in libraries.info()} == {2}
    assert threads == {expected}
