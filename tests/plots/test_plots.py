"""The plots: that each kind draws what it says, where it is told, and touches nothing else."""

from itertools import combinations
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import switchsim
from switchsim.cli import plot as command
from switchsim.plots.kinds import KINDS
from switchsim.plots.style import styled

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

CASES = {
    "decision": "overview trajectories timecourse plane density marginals landscape fates "
    "survival decision",
    "three": "overview 3d simplex correlations",
    "wide": "overview timecourse fates",
    "network": "trajectories marginals",
    "sweep": "overview sweep phase survival",
    "unmeasured": "overview",
}


def line(figure, label):
    return next(x for axes in figure.axes for x in axes.lines if x.get_label() == label)


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for name, kinds in CASES.items() for kind in kinds.split()]
)
@pytest.mark.parametrize("laid_out", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_each_kind_draws_its_panels_apart_and_within_the_figure(made, name, kind, laid_out):
    figure = switchsim.plot(made(name), kind=kind)
    assert all(axes.has_data() for axes in figure.axes)
    if laid_out:
        with styled():
            figure.draw_without_rendering()
            boxes = [axes.get_tightbbox().padded(-2) for axes in figure.axes]
        assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
        assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_help_lists_every_kind():
    assert command.KINDS.split(", ") == ["overview", *KINDS]


def test_the_density_is_the_histogram_with_the_hyperplane_over_it(made):
    axes = Figure().add_subplot()
    options = {"species": ["X2", "X1"], "per_polymerase": True}
    figure = switchsim.plot(made("critical"), kind="density", axes=axes, **options)
    with switchsim.open_result(made("critical")) as result:
        times = result.point()["joint"][0, 0]
    np.testing.assert_allclose(axes.images[0].get_array(), times[:-1, :-1] / times.sum())
    np.testing.assert_allclose(line(figure, "critical hyperplane").get_xydata().sum(axis=1), 0.99)
    assert axes.get_xlabel() == "X2 / R"


def test_a_sweep_plots_the_numbers_of_analyze(made):
    held = {"point": {"N": 2}, "species": "X2"}
    figure = switchsim.plot(made("sweep"), kind="sweep", statistic="variance", **held)
    entries = switchsim.analyze(made("sweep"), point={"N": 2})["points"]
    expected = [(x["parameters"]["circuit.gamma"], x["variance"][1]) for x in entries]
    np.testing.assert_allclose(figure.axes[0].lines[0].get_xydata().astype(float), expected)
    figure = switchsim.plot(made("sweep"), kind="bifurcation", **held)
    assert figure.axes[0].get_xlabel() == "γ / κ"
    assert line(figure, "critical hyperplane").get_xydata().tolist() == [[1, 0], [1, 19]]


def test_the_exact_law_is_laid_over_a_run(simulate, poisson, tmp_path):
    switchsim.exact(switchsim.load_config(poisson), tmp_path / "exact.h5")
    figure = switchsim.plot(simulate(poisson), exact=tmp_path / "exact.h5")
    counts, probability = line(figure, "exact").get_data()
    assert counts @ probability == pytest.approx(10)
    assert len(switchsim.plot(tmp_path / "exact.h5").axes) == 2


def test_names_stay_plain_text_and_settings_stay_as_they_were(made, tmp_path):
    before = dict(mpl.rcParams)
    for name in "a.svg", "a.PDF":
        switchsim.plot(made("decision"), tmp_path / name, kind="fates", title=r"$\frac{$")
    texts = {node.text for node in ElementTree.parse(tmp_path / "a.svg").iter()}
    assert {"[red]$x$", "=1+1", r"$\frac{$"} <= texts
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    assert dict(mpl.rcParams) == before


def test_the_command_names_its_picture_and_redraws_it(made, cli, tmp_path):
    (tmp_path / "critical-marginals.png").write_text("an earlier picture")
    assert cli("plot", made("critical"), "--kind", "marginals").stdout == ""
    assert (tmp_path / "critical-marginals.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("critical", {"kind": "densty"}, "did you mean density"),
        ("critical", {"kind": "fates"}, r"add a \[fates\] table"),
        ("critical", {"kind": "simplex"}, "three species"),
        ("critical", {"kind": "phase"}, "takes 2 swept values"),
        ("critical", {"kind": "density", "statistic": "mean"}, "means nothing to density"),
        ("critical", {"species": "x1"}, "did you mean X1"),
        ("critical", {"output": "critical.h5"}, "end it in .png"),
        ("wide", {"kind": "density"}, "record.pairs"),
        ("sweep", {"kind": "density"}, "--point 0"),
        ("sweep", {"kind": "bifurcation"}, "--point KEY=VALUE"),
        ("sweep", {"kind": "sweep", "statistic": "accuracy"}, "choose a --statistic from mean"),
        ("unmeasured", {"kind": "marginals"}, "measured time"),
        ("network", {"per_polymerase": True}, "no polymerases"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_a_remedy(made, name, options, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.plot(made(name), **options)


def test_the_density_of_a_lone_species_is_its_marginal(simulate):
    result = simulate({"circuit": {"N": 1}, "run": {"time": 100, "seed": 1}})
    density, marginal = (switchsim.plot(result, kind=kind) for kind in ("density", "marginals"))
    assert density.axes[0].get_ylabel() == marginal.axes[0].get_ylabel() != ""


@pytest.mark.parametrize(
    ("rate", "stage", "times"),
    [
        ("if(time < 10, 1, 50)", None, [10, 15]),
        ("if(time > 4 and time < 17, 50, 1)", None, [4, 15, 17]),
        ("if(time > 4 and time < 17, 50, 1)", 1, [17]),
        ("if(time > 0 and time < 99, 50, 1)", None, [15]),
    ],
)
def test_a_step_in_a_parameter_of_time_is_marked_as_a_scheduled_one_is(rate, stage, times):
    reactions = [{"equation": "0 -> A", "rate": "k"}, {"equation": "A -> 0", "rate": "d"}]
    config = {
        "network": {"species": {"A": 0}, "parameters": {"k": rate, "d": 1}, "reactions": reactions},
        "schedule": [{"time": 15, "set": {"network.parameters.d": 2}}],
        "run": {"trajectories": 2, "time": 20, "seed": 1},
    }
    axes = switchsim.plot(switchsim.run(config), kind="timecourse", stage=stage).axes[0]
    marks = [one.get_xdata()[0] for one in axes.lines if one.get_label() == "change of rates"]
    assert marks == pytest.approx(times)


BIRTHS = {
    "network": {
        "species": {"A": 0},
        "parameters": {"k": 1},
        "reactions": [{"equation": "0 -> A", "rate": "k"}, {"equation": "A -> 0", "rate": 1}],
    },
    "sweep": {"network.parameters.k": [1, 2, 3]},
    "run": {"time": 2},
    "record": {"samples": 5},
}


def test_a_sweep_solved_over_time_alone_is_drawn_over_time(tmp_path):
    switchsim.exact(BIRTHS, tmp_path / "a.h5", timecourse=True, stationary=False)
    figure = switchsim.plot(tmp_path / "a.h5")
    for k in 1, 2, 3:
        times, mean = line(figure, f"k = {k}").get_data()
        np.testing.assert_allclose(mean, k * (1 - np.exp(-times)), atol=1e-6)
    with pytest.raises(switchsim.InputError, match="without --no-stationary"):
        switchsim.plot(tmp_path / "a.h5", statistic="mean")


@pytest.mark.parametrize("point", [None, 0])
def test_a_solution_at_single_times_says_how_to_get_a_picture(tmp_path, point):
    switchsim.exact(BIRTHS, tmp_path / "a.h5", times=[1], stationary=False)
    with pytest.raises(switchsim.InputError, match="again with --timecourse"):
        switchsim.plot(tmp_path / "a.h5", point=point)
