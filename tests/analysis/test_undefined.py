"""An output that has no value for a while is recorded as missing, and spoils nothing else."""

import re

import numpy as np
import pytest
from support import TOLERANCE

import switchsim
from switchsim.model.fate_rule import in_fate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

REACTIONS = [
    {"equation": "0 -> A", "rate": "k"},
    {"equation": "A -> 0", "rate": 1},
    {"equation": "0 -> B", "rate": "k"},
    {"equation": "B -> 0", "rate": 1},
]


def config(outputs, k=1, **run):
    network = {"species": {"A": 0, "B": 0}, "parameters": {"k": k}, "reactions": REACTIONS}
    run = {"time": 100, "trajectories": 20, "seed": 1, **run}
    return {"network": network | {"outputs": outputs}, "run": run}


def analysis(source):
    return switchsim.analyze(switchsim.run(source, workers=1))["points"][0]


@pytest.mark.parametrize("formula", ["A / (A + B)", "1 / (A + B)", "log(A + B)"])
def test_it_is_missing_exactly_where_it_is_undefined(for_kernel, formula):
    source = config({"share": formula}, trajectories=2)
    path = switchsim.run(source | {"network": for_kernel(source["network"])}).point()["path"]
    np.testing.assert_array_equal(np.isnan(path[..., 2]), path[..., :2].sum(axis=2) == 0)


def test_it_has_no_mean_and_says_for_how_long():
    point = analysis(config({"share": "A / (A + B)"}, burn_in=10))
    assert [point[key][2] for key in ("mean", "mean_error", "variance")] == [None] * 3
    (warning,) = point["warnings"]
    assert f'"share" was undefined {100 * point["outside"][2]:.3g}% of the time' in warning
    # The indicator of A + B = 0 forgets within a time of 1.
    share = np.exp(-2)
    error = np.sqrt(2 * share * (1 - share) / point["measured_time"])
    assert abs(point["outside"][2] - share) < TOLERANCE * error


def test_an_ode_says_so_too():
    (warning,) = analysis(config({"root": "sqrt(A - 0.5)"}, method="ode"))["warnings"]
    share = re.search(r'"root" was undefined (\S+)%', warning)[1]
    assert float(share) == pytest.approx(np.log(2), rel=0.02)


def test_the_other_species_are_analyzed_as_without_it():
    missing = analysis(config({"share": "A / (A + B)"}))
    defined = analysis(config({"share": "A / (A + B + 0.5)"}))
    for key in "mean", "variance_error", "relaxation_time":
        assert missing[key][:2] == pytest.approx(defined[key][:2])
    assert missing["correlation_error"][0][1] == pytest.approx(defined["correlation_error"][0][1])


def test_a_burn_in_leaves_it_whole():
    point = analysis(config({"share": "A / (A + B)"}, k=20, burn_in=10))
    assert abs(point["mean"][2] - 0.5) < TOLERANCE * point["mean_error"][2]
    assert point["correlation"][0][2] == pytest.approx(np.sqrt(0.5), abs=0.05)
    assert not point["warnings"]


@pytest.mark.parametrize("test", ["r < 0.4", "not r > 0.4", "r != 0.5", "not r != 0", "not r"])
def test_a_fate_compares_it_as_any_formula_does(for_kernel, test):
    source = config({"r": "A / (A + B)"}, trajectories=2)
    source["network"] = for_kernel(source["network"])

    def point(condition):
        when = {"one": condition, "other": "A == B and A > 0"}
        return switchsim.run(source | {"fates": {"when": when}}, workers=1).point()

    as_threshold = point(test)
    as_formula = point(re.sub(r"\br\b", "abs(r)", test))
    assert as_formula["switches"].sum() > 10
    np.testing.assert_array_equal(as_threshold["fate_time"], as_formula["fate_time"])
    states = as_formula["path"]
    regions = [in_fate(one.recording.fate_rules()[0], states) for one in (as_threshold, as_formula)]
    np.testing.assert_array_equal(*regions)


def test_every_cell_enters_a_stage_whatever_it_lacks():
    source = config({"share": "A / (A + B)"}, k=0.1, time=10)
    source["schedule"] = [{"time": 5, "set": {"network.parameters.k": 5}}]
    source["fates"] = {"when": {"A": "share > 0.7", "B": "share < 0.3"}}
    assert analysis(source)["fates"]["decision"]["entered"] == 20


def test_tables_plots_and_the_exact_law_cope():
    source = config({"share": "A / (A + B)", "never": "0 / (A - A)"})
    result = switchsim.run(source, workers=1)
    assert switchsim.export(result, "timecourse").splitlines()[1] == "0,0,0,0,0,,,,"
    assert switchsim.exact(source)["points"][0]["mean"] == pytest.approx([1, 1, None, None])
    for kind, note in ("timecourse", "undefined in some cell"), ("marginals", "% undefined"):
        figure = switchsim.plot(result, kind=kind, species="share")
        assert any(note in text.get_text() for text in figure.axes[0].texts)
