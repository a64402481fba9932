"""A trajectory's values depend on the model, the seed and its index, and on nothing else."""

import numpy as np
import pytest
from kernels.circuits import sparse, symmetric, uneven
from numpy.testing import assert_allclose, assert_array_equal

from switchsim.kernels.instructions import available, instruction_set
from switchsim.results.arrays import ROWS, SUMS
from switchsim.simulate import circuit as circuit_method
from switchsim.simulate import simulation

OUTCOME = ("events", "end_time", "final_state", "entry_state")


@pytest.fixture(params=[(uneven, 2), (symmetric, 3)], ids=["uneven", "symmetric"])
def source(request):
    make, genes = request.param
    return make(
        genes,
        run={"time": 15_000, "burn_in": 100, "trajectories": 7, "seed": 5},
        record={"promoters": True, "samples": 50},
        fates={"high": 6, "low": 1},
        schedule=[{"time": 14_000, "set": {"circuit.R": 2}}],
    )


def assert_same(one, other):
    for name in ROWS:
        assert_array_equal(one[name], other[name], err_msg=name)
    for name in SUMS:
        floor = 1e-15 * np.abs(one[name]).max(initial=0)  # for a product that is always 0
        assert_allclose(one[name], other[name], rtol=1e-12, atol=floor, err_msg=name)


def test_workers_chunks_and_instruction_set_change_nothing(on_kernel, source, monkeypatch):
    expected = on_kernel(source, workers=1)
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 3000)
    assert_same(on_kernel(source, workers=3), expected)
    for name in available()[:-1]:
        monkeypatch.setenv("SWITCHSIM_INSTRUCTIONS", name)
        assert instruction_set() == name
        assert_same(on_kernel(source, workers=1), expected)


def test_nor_do_they_where_the_lanes_have_large_counts(simulate, source, monkeypatch):
    monkeypatch.setattr(circuit_method, "LARGE_COUNT", 0)
    expected = simulate(source, workers=1).point()
    assert expected.recording.adaptive
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 3000)
    monkeypatch.setenv("SWITCHSIM_PORTABLE", "1")
    assert_same(simulate(source, workers=2).point(), expected)


def test_a_trajectory_is_the_same_alone_and_whatever_is_recorded(on_kernel, source):
    batch, alone = on_kernel(source), on_kernel(source, shard=(5, 7))
    assert_array_equal(alone["trajectory"], [5])
    for name in ROWS:
        assert_array_equal(alone[name], batch[name][5:6], err_msg=name)
    del source["fates"]
    source["run"] |= {"burn_in": 0, "trajectories": 2}
    bare = on_kernel({**source, "record": {"keep": 0, "pairs": [], "covariance": "sampled"}})
    for name in OUTCOME:
        assert_array_equal(bare[name], batch[name][:2], err_msg=name)
    assert len(np.unique(batch["integral"][:, 0, 0])) == 7


@pytest.mark.parametrize("genes", [2, 3, 4])
def test_the_shortcut_for_promoters_that_bind_alike_changes_no_bit(simulate, genes):
    plain = symmetric(genes, run={"events": 5000, "trajectories": 4, "seed": 1})
    # A stage that is never reached still forces the general path.
    unreached = {"time": 1e9, "set": {"rates.binding": uneven(genes)["rates"]["binding"]}}
    general = simulate({**plain, "schedule": [unreached]}).point()
    assert_array_equal(simulate(plain).point()["path_time"], general["path_time"])


def test_listing_complexes_that_never_form_changes_no_bit(simulate):
    plain = sparse(5, promoters=2, run={"events": 5000, "trajectories": 9, "seed": 1})
    unreached = {"time": 1e9, "set": {"rates.binding": 1}}
    listed = simulate({**plain, "schedule": [unreached]}).point()
    assert listed.kernel == "counted lanes"
    assert_array_equal(simulate(plain).point()["path_time"], listed["path_time"])


@pytest.mark.parametrize("basal", [1, 0], ids=["lasting", "dying out"])
def test_a_lone_trajectory_takes_the_steps_of_full_lanes(simulate, instructions, basal):
    source = sparse(5, promoters=2, run={"time": 400, "trajectories": 4, "seed": 1})
    source["rates"] |= {"basal": basal, "production": 0.2}
    source["schedule"] = [{"time": 3, "set": {"circuit.R": 2}}]
    batch = simulate(source, workers=1).point()
    assert batch.kernel == "counted lanes"
    assert batch["final_state"].any() == (basal > 0)
    for row in range(4):
        alone = simulate(source, shard=(row, 4)).point()
        for name in ROWS:
            assert_array_equal(alone[name], batch[name][row : row + 1], err_msg=name)


@pytest.mark.parametrize(
    ("circuit", "kernel_name"),
    [
        ({"N": 1}, "lanes"),
        ({"N": 4, "gamma": 0}, "lanes"),
        ({"N": 2, "promoters": 2}, "counted lanes"),
        ({"N": 8, "gamma": 0}, "counted lanes"),
        ({"N": 3, "promoters": 2}, "pools"),
        ({"N": 9, "gamma": 0}, "tree"),
        ({"N": 256, "kappa": 1000}, "pools"),
        ({"N": 1024}, "pools"),
        ({"N": 256, "gamma": 0}, "tree"),
    ],
)
def test_the_model_chooses_the_kernel(simulate, circuit, kernel_name):
    point = simulate({"circuit": circuit, "run": {"events": 5000, "seed": 1}}).point()
    assert (point.kernel, point["events"][0]) == (kernel_name, 5000)
