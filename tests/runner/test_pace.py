import pytest

import switchsim
from switchsim.runner import pace
from switchsim.runner.pace import Pace


def verdicts(work, trajectories=100, events=None):
    """What is said at the end of each window of two seconds."""
    watch = Pace(trajectories, "run.time", may_stop_early=False)
    events = events or range(len(work))
    clock = [2.0 * at for at in range(len(work))]
    readings = zip(clock, work, events, strict=True)
    return [watch.warning(*reading) for reading in readings if watch.is_due(reading[0])]


def test_years_are_told_once_and_hours_are_not():
    assert verdicts([0, 0.01, 0.02]) == [None] * 3
    first, second = verdicts([0, 1e-6, 2e-6])
    assert first is None
    assert "about 6 years" in second


def test_a_slow_point_late_in_a_sweep_is_noticed():
    assert "over" in verdicts([0, 40, 80, 80])[-1]
    assert not any(verdicts([0, 40, 80, 80], events=[0, 1, 2, 2]))  # only held up


@pytest.mark.parametrize(
    "model",
    [
        {"circuit": {"N": 2, "R": 10}},
        {"network": {"species": {"A": 1}, "reactions": [{"equation": "A -> A", "rate": 1}]}},
        {
            "circuit": {"N": 2, "R": 10},
            "run": {"time": 1e11, "trajectories": 10_000, "method": "langevin", "step": 0.1},
        },
    ],
)
@pytest.mark.filterwarnings("error:at this pace")
def test_a_run_of_years_says_so(monkeypatch, model):
    monkeypatch.setattr(pace, "_WINDOW_SECONDS", 0.2)
    with pytest.raises(UserWarning, match=r"would take about .* years; .* lower run\.time"):
        switchsim.run({"run": {"time": 1e17}, **model}, workers=1)
