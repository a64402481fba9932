"""A result in memory does all that a file does."""

import pickle
import sys
from collections.abc import Mapping

import numpy as np
import pytest
from runner.jobs import SWEPT, TINY, config, names_in
from support import ROOT, assert_same_results

import switchsim
from switchsim.results.traits import traits_of

SWEEP = TINY | {"sweep": {"rates.basal": [[0.02, 0.01], [0.01, 0.01]]}}


def test_it_reads_as_its_file_does(simulate):
    in_memory, in_file = switchsim.run(SWEEP, workers=1), simulate(SWEEP, workers=1)
    assert isinstance(in_memory, switchsim.Result)
    assert in_memory.path is None
    assert_same_results(in_memory, in_file)
    assert in_memory.parameters(0) == in_file.parameters(0) == {"rates.basal": [0.02, 0.01]}
    assert switchsim.export(in_memory, "trajectories") == switchsim.export(in_file, "trajectories")
    assert_same_results(pickle.loads(pickle.dumps(in_memory)), in_file)
    with pytest.raises(switchsim.InputError, match=r"^the result in memory: has no stage 3"):
        switchsim.analyze(in_memory, stage=3)


def test_neither_changing_a_point_nor_closing_loses_anything():
    with switchsim.run(TINY) as result:
        before = result.point()["marginal"].copy()
        result.point()["marginal"].fill(0)
        result.lazy_point(0)["marginal"].fill(0)
    assert before.any()
    np.testing.assert_array_equal(result.point()["marginal"], before)


def test_a_saved_result_takes_more_trajectories(simulate, tmp_path):
    path = switchsim.run(SWEPT).save(tmp_path / "out.h5")
    more = config(SWEPT, trajectories=8)
    with switchsim.run(more, path, resume=True) as resumed:
        assert_same_results(resumed, simulate(more))


def test_saving_replaces_only_when_forced(tmp_path):
    result, path = switchsim.run(TINY), tmp_path / "out.h5"
    path.write_text("mine")
    with pytest.raises(switchsim.InputError, match="exists already; add force=True"):
        result.save(path)
    with pytest.raises(switchsim.InputError, match="a name for a table"):
        result.save(tmp_path / "out.csv")
    with switchsim.open_result(result.save(path, force=True)) as saved:
        assert_same_results(saved, result)
    assert names_in(tmp_path) == ["out.h5"]


@pytest.mark.parametrize("version", [1, 2])
def test_a_saved_copy_of_a_checkpoint_resumes(version, tmp_path):
    with switchsim.open_result(ROOT / f"tests/data/version-{version}-unfinished.h5") as original:
        copy = original.save(tmp_path / "copy.h5")
        with switchsim.run(original.config, copy, resume=True) as resumed:
            whole = switchsim.run(original.config)
            np.testing.assert_array_equal(resumed.point()["events"], whole.point()["events"])


def test_shards_merge_from_memory_and_files_alike(simulate, tmp_path):
    parts = [switchsim.run(TINY, shard=(0, 3)), simulate(TINY, shard=(1, 3))]
    parts.append(simulate(TINY, shard=(2, 3)).path)
    whole = simulate(TINY)
    assert_same_results(switchsim.merge(parts), whole)
    with switchsim.merge(parts, tmp_path / "out.h5") as merged:
        assert_same_results(merged, whole)
    with pytest.raises(switchsim.InputError, match=r"doubled: parts\[0\] and parts\[3\]"):
        switchsim.merge([*parts, parts[0]])
    with pytest.raises(switchsim.InputError, match="shards 1-2 are missing"):
        switchsim.merge(parts[0])


def test_a_point_is_a_mapping_that_equals_only_itself():
    result = switchsim.run(TINY)
    point, again = result.point(), result.point()
    assert isinstance(point, Mapping)
    assert list(point) == point.keys() == list(dict(point.items()))
    assert len(point) == len(list(point.values()))
    assert point.get("marginals") is None
    assert point != again
    assert [again, point].index(point) == 1
    assert len({point, again, point}) == 2


@pytest.mark.parametrize("index", [1, -1, 0.5, "0", [0]])
def test_a_point_that_is_not_there_is_refused(index, simulate):
    with pytest.raises(switchsim.InputError, match="has no sweep point"):
        simulate(TINY).point(index)


def test_only_a_whole_point_outlives_its_file(simulate):
    with simulate(TINY) as result:
        whole, lazy = result.point(), result.lazy_point(0)
        np.testing.assert_array_equal(lazy["events"], whole["events"])
    assert whole["marginal"].any()
    with pytest.raises(switchsim.InputError, match="is closed"):
        lazy["marginal"]


def test_reprs_are_short_and_never_fail(simulate):
    result = simulate(TINY | {"circuit": {"N": 300, "R": 5}}, shard=(1, 2))
    assert repr(result).splitlines()[1:] == [
        "  model    circuit of X1, X2, X3, X4, X5, X6 and 294 more",
        "  run      6 trajectories to time 50, with seed 3",
        "  lacks    all but shard 1 of 2",
    ]
    assert repr(result.point()).startswith('<Point 0: 3 trajectories of ["X1", "X2"')
    assert len(repr(result.point())) < 150
    assert "an approximation" in repr(switchsim.run(config(TINY, method="ode")))
    result.close()
    assert str(result.path) in repr(result)


def test_a_method_from_a_later_release_is_not_taken_for_exact():
    assert traits_of("lanes").approximation is None
    assert "does not know" in traits_of("tau leaping").approximation


@pytest.mark.parametrize(
    ("package", "use"),
    [("pandas", lambda result: result.table("summary")), ("xarray", switchsim.Result.to_xarray)],
)
def test_a_missing_extra_is_named(package, use, monkeypatch):
    result = switchsim.run(TINY)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(switchsim.InputError, match=f"needs {package}.*pip install"):
        use(result)


def test_the_warning_of_a_partial_result_points_at_the_caller():
    shard = switchsim.run(TINY, shard=(0, 2))
    with pytest.warns(UserWarning, match="in memory is only shard 0") as caught:
        _ = shard.to_xarray(), shard.table("final"), switchsim.export(shard, "final")
    assert [warning.filename for warning in caught] == [__file__] * 3
