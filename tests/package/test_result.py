"""What the public Result adds for notebooks."""

import pickle

import pytest

import switchsim

CONFIG = {
    "circuit": {"N": 2},
    "run": {"trajectories": 2, "time": 10, "seed": 1},
    "record": {"samples": 3},
    "sweep": {"circuit.gamma": [0.5, 2], "circuit.R": [5, 10]},
}


def test_a_point_is_chosen_by_its_values():
    result = switchsim.run(CONFIG)
    assert result.point({"circuit.gamma": 2, "R": 5}).index == 2
    assert [result.point(point.parameters).index for point in result] == [0, 1, 2, 3]
    with pytest.raises(switchsim.InputError, match=r"has 2 points.*each swept key"):
        result.point({"gamma": 2})
    with pytest.raises(switchsim.InputError, match=r"it has 0\.5, 2"):
        result.point({"gamma": 3, "R": 5})


@pytest.mark.parametrize("output", [None, "out.h5"])
def test_a_result_can_be_pickled(output, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with switchsim.run(CONFIG, output) as result:
        table = switchsim.export(result, "final")
        monkeypatch.chdir(tmp_path.parent)
        pickled = pickle.dumps(result)
    with pickle.loads(pickled) as copy:
        assert isinstance(copy, switchsim.Result)
        assert switchsim.export(copy, "final") == table
