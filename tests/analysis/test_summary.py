"""The typed summary of a point, and the named statistics that read it."""

import math

import numpy as np
import pytest

import switchsim
from switchsim.analysis.estimate import Estimate, Kind
from switchsim.analysis.statistics import STATISTICS, all_statistics
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.results.layout import StoredPoint


def test_an_estimate_says_what_it_is():
    assert Estimate(0.0).kind is Kind.MEASUREMENT
    assert Estimate(bound=3).kind is Estimate(upper_bound=3).kind is Kind.BOUND
    assert Estimate().kind is Estimate(math.inf).kind is Kind.UNKNOWN


@pytest.mark.parametrize(
    ("name", "reads_samples"), [("mean", False), ("lifetime", False), ("modes", True)]
)
def test_a_statistic_reads_only_what_it_needs(made, monkeypatch, name, reads_samples):
    path, read, original = made("sweep"), set(), StoredPoint.array
    monkeypatch.setattr(StoredPoint, "array", lambda at, key: read.add(key) or original(at, key))
    with switchsim.open_result(path) as result:
        assert STATISTICS[name].estimates(Summary(PointView.of(result, 0)))
    assert ("path" in read) == ("joint" in read) == reads_samples


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("run", ["decision", "three", "network", "ode", "unmeasured"])
def test_statistics_are_the_figures_of_the_json(made, run):
    (entry,) = switchsim.analyze(made(run))["points"]
    with switchsim.open_result(made(run)) as result:
        rows = all_statistics(Summary(PointView.of(result, 0)))
        found = {(name, species): estimate for name, species, estimate in rows}
    for name in "mean", "variance", "fano", "final_mean":
        for at, species in enumerate(entry["species"]):
            expected = np.array([entry[name][at], entry[f"{name}_error"][at]], float)
            np.testing.assert_equal(
                [found[name, species].value, found[name, species].error], expected
            )
    expected = np.array([entry["mean_correlation"], entry["mean_correlation_error"]], float)
    correlation = found["correlation", None]
    np.testing.assert_allclose([correlation.value, correlation.error], expected)
    assert any(name == "lifetime" for name, _ in found) == ("fates" in entry)


@pytest.mark.parametrize("run", ["sweep", "critical", "decision", "ode", "unmeasured"])
def test_the_quick_test_for_warnings_agrees_with_their_list(made, run):
    with switchsim.open_result(made(run)) as result:
        for index in result.indices:
            view = PointView.of(result, index)
            assert Summary(view).has_warnings == bool(Summary(view).warnings)
