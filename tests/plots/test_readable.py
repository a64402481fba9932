"""Default pictures stay readable for big sweeps, knockouts, many stages and unlike species."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from support import ROOT

import switchsim
from switchsim.analysis.statistics import STATISTICS
from switchsim.analysis.summary import Summary
from switchsim.plots.species import group_by_size
from switchsim.plots.style import styled
from switchsim.plots.sweep.marks import mark_bounds
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.scale import Scale
from switchsim.plots.sweep.series import Series

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RUN = {"trajectories": 8, "time": 40, "burn_in": 4, "seed": 1}
CIRCUIT = {
    "circuit": {"N": 2, "R": 20},
    "fates": {},
    "run": {**RUN, "time": 2000},
    "record": {"samples": 11, "keep": 1},
}
MRNA = {
    "network": {
        "species": {"mA": 0, "mB": 0, "A": 0, "PU.1": 0},
        "parameters": {"a": 5, "b": 5},
        "reactions": [
            {"equation": "0 -> mA", "propensity": "a / (1 + (`PU.1` / 30)^4)"},
            {"equation": "0 -> mB", "propensity": "b / (1 + (A / 30)^4)"},
            {"equation": "mA -> mA + A", "rate": 30},
            {"equation": "mB -> mB + `PU.1`", "rate": 30},
            *({"equation": f"{name} -> 0", "rate": 1} for name in ("mA", "mB", "A", "`PU.1`")),
        ],
    },
    "fates": {"species": ["A", "PU.1"], "high": 100, "low": 20},
    "run": RUN,
    "record": {"samples": 41, "keep": 2},
}


def ramp(key, stages, time):
    return [{"time": time * k / stages, "set": {key: 1 + k / stages}} for k in range(1, stages)]


def spread(count):
    return {"from": 0.1, "to": 10, "count": count, "scale": "log"}


PROMOTER = {
    "network": {
        "species": {"Left": 1, "Right": 0, "other": 0, "R": 0, "L": 0},
        "reactions": [
            {"equation": "Left -> Right", "rate": 0.2},
            {"equation": "Right -> Left", "rate": 0.2},
            {"equation": "0 -> other", "rate": 30},
            {"equation": "Left -> Left + L", "rate": 30},
            {"equation": "Right -> Right + R", "rate": 30},
            *({"equation": f"{name} -> 0", "rate": 1} for name in ("other", "L", "R")),
        ],
    },
    "fates": {"species": ["Left", "Right"], "high": 1, "low": 0},
    "run": RUN,
}
DOCUMENTS = {
    "promoter": PROMOTER,
    "promoter with pairs": {
        **PROMOTER,
        "record": {"pairs": [["Left", "Right"], ["Left", "L"], ["L", "R"]]},
    },
    "dense": {**CIRCUIT, "sweep": {"circuit.kappa": spread(7), "circuit.gamma": spread(11)}},
    "knockout": {**MRNA, "sweep": {"network.parameters.a": [0, 5], "network.parameters.b": [0, 5]}},
    "long": {**CIRCUIT, "schedule": ramp("circuit.gamma", 40, 2000)},
    "mrna": MRNA,
    "staged mrna": {**MRNA, "schedule": ramp("network.parameters.a", 3, 40)},
    "staged genes": {
        **CIRCUIT,
        "circuit": {"N": 5, "R": 20},
        "schedule": ramp("circuit.gamma", 3, 2000),
    },
    "outputs": {
        **MRNA,
        "network": {**MRNA["network"], "outputs": {"Red": "A > 99", "White": "`PU.1` > 99"}},
        "fates": {"species": ["Red", "White"], "high": 1, "low": 0},
    },
    "large": {
        "network": {
            "species": {"A": 20_000_000, "B": 0},
            "reactions": [{"equation": "A -> B", "rate": 5e-7}, {"equation": "B -> A", "rate": 1}],
        },
        "run": RUN,
    },
}


@pytest.fixture(scope="module")
def case(cached_runs):
    return cached_runs(DOCUMENTS)


@pytest.fixture(scope="module")
def dense(case):
    return switchsim.plot(case("dense"))


def legends(figure):
    return [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]


def legend_texts(figure):
    return [text.get_text() for legend in legends(figure) for text in legend.get_texts()]


def mesh_of(axes):
    return [one for one in axes.collections if isinstance(one, QuadMesh)][-1]


def test_a_dense_sweep_is_maps_with_a_short_legend(dense):
    assert len(dense.axes) == 4
    assert all(mesh_of(axes).get_array().size == 77 for axes in dense.axes)
    assert sorted(legend_texts(dense)) == ["lower bound", "mean-field regimes", "unknown"]


def test_a_map_hatches_exactly_its_bounds_and_leaves_out_what_is_unknown(case, dense):
    axes = next(axes for axes in dense.axes if axes.get_title() == "lifetime of the fate (X1)")
    assert axes.get_xlabel() == "γ"
    with switchsim.open_result(case("dense")) as result, np.errstate(all="ignore"):
        series = Sweep(result, result.indices).measurements.series("lifetime")[0]
        settings = [result.parameters(index) for index in result.indices]
    places = [(one["circuit.gamma"], one["circuit.kappa"]) for one in settings]
    hatched = max((patch.get_path() for patch in axes.patches), key=len)
    assert [hatched.contains_point(place) for place in places] == series.is_lower_bound.tolist()
    unknown = np.isnan(series.value) & np.isnan(series.bound)
    assert mesh_of(axes).get_array().mask.ravel().tolist() == unknown.tolist()
    assert unknown.any()
    assert np.isfinite(series.value).any()


def test_a_map_dots_exactly_the_cells_that_have_only_an_upper_bound():
    # The samples of one trajectory are too far apart to show how quick the quick points are.
    reactions = [{"equation": "0 -> A", "rate": "k * d"}, {"equation": "A -> 0", "rate": "d"}]
    result = switchsim.run(
        {
            "network": {
                "species": {"A": 0},
                "parameters": {"d": 1, "k": 1},
                "reactions": reactions,
            },
            "sweep": {"network.parameters.d": [0.01, 2, 4], "network.parameters.k": [2, 4, 6]},
            "run": {"trajectories": 1, "time": 600, "burn_in": 100, "seed": 1},
            "record": {"samples": 101},
        }
    )
    figure = switchsim.plot(result, kind="phase", statistic="relaxation_time")
    (axes,) = figure.axes
    dotted = next(one.get_path() for one in axes.patches if "." in (one.get_hatch() or ""))
    shaded = mesh_of(axes).get_array().T.ravel()
    for entry, shade in zip(switchsim.analyze(result)["points"], shaded, strict=True):
        low, high = entry["relaxation_time_interval"][0]
        only_upper = low is None and high is not None
        assert dotted.contains_point(tuple(entry["parameters"].values())) == only_upper
        assert not only_upper or shade == pytest.approx(high)
    assert "upper bound" in legend_texts(figure)


def test_many_curves_get_a_colour_bar_in_place_of_a_legend(case):
    figure = switchsim.plot(case("dense"), kind="sweep", statistic="mean", against="kappa")
    assert legend_texts(figure) == []
    assert figure.axes[0].child_axes[0].get_ylabel() == "γ"


@pytest.mark.parametrize(("name", "point"), [("dense", 38), ("knockout", 1), ("knockout", 3)])
def test_the_statistics_are_those_of_analyze(case, name, point):
    (entry,) = switchsim.analyze(case(name), point=point)["points"]
    with switchsim.open_result(case(name)) as result:
        measurements = Sweep(result, [point]).measurements
        for statistic, report, names in (
            ("mean", entry, entry["species"]),
            ("final", entry["fates"], entry["fates"]["names"]),
            ("lifetime", entry["fates"], entry["fates"]["names"]),
        ):
            series = {one.species: one for one in measurements.series(statistic)}
            for part, key in ("value", statistic), ("error", f"{statistic}_error"):
                found = [getattr(series[one], part)[0] for one in names]
                np.testing.assert_allclose(found, np.array(report[key], float))


def test_the_panels_of_an_overview_share_one_pass_over_the_points(made, monkeypatch):
    summarized = []

    def summary(view, exact):
        summarized.append(view.point.index)
        return Summary(view, exact)

    monkeypatch.setattr("switchsim.plots.sweep.measurements.Summary", summary)
    switchsim.plot(made("sweep"))
    assert summarized == list(range(6))


def test_knockouts_are_rows_with_every_fates_share(case):
    figure = switchsim.plot(case("knockout"))
    bars = figure.axes[0]
    rows = ["a = 0, b = 0", "a = 0, b = 5", "a = 5, b = 0", "a = 5, b = 5"]
    assert [text.get_text() for text in bars.get_yticklabels()] == rows
    assert legend_texts(figure) == ["A", "PU.1", "undecided"]
    widths = np.array([stack.datavalues for stack in bars.containers]).T
    assert widths[:3].tolist() == [[0, 0, 1], [0, 1, 0], [1, 0, 0]]
    assert widths[3].sum() == pytest.approx(1)
    assert [axes.get_title() for axes in figure.axes[1:]] == ["A", "PU.1", "mA", "mB"]
    assert all(line.get_linestyle() == "None" for axes in figure.axes for line in axes.lines)


def test_a_row_shows_a_bound_as_one_and_says_what_is_unknown(case):
    figure = switchsim.plot(case("knockout"), kind="sweep", statistic="lifetime", species="A")
    (axes,) = figure.axes
    bounds = next(line for line in axes.lines if line.get_marker() == ">")
    assert 2 in bounds.get_ydata()
    assert np.isnan(axes.lines[0].get_xdata()[:3].astype(float)).all()
    assert [text.get_position()[1] for text in axes.texts if text.get_text() == "unknown"] == [0, 1]


def test_bounds_point_towards_the_truth_and_a_value_has_none():
    nan = np.nan
    value, low, high = np.array([[1, nan, nan, nan], [0.5, 2, nan, 3], [2, nan, 5, 6]])
    series = Series("relaxation_time", "X", value, value / 10, low, high)
    axes = Figure().add_subplot()
    mark_bounds(axes, series, np.arange(4), np.arange(4.0), color="black")
    marks = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines[::2]}
    assert marks == {"^": [[1, 2], [3, 3]], "v": [[2, 5], [3, 6]]}
    assert [part.tolist() for part in axes.collections[0].get_segments()] == [[[3, 3], [3, 6]]]
    assert series.drawn.tolist() == [1, 2, 5, 3]


def test_each_species_of_a_model_with_mrna_fills_its_axis(case):
    figure = switchsim.plot(case("mrna"))
    proteins, mrnas = figure.axes[:2]
    for axes, names in (proteins, {"A", "PU.1"}), (mrnas, {"mA", "mB"}):
        assert {line.get_label() for line in axes.lines} == {*names, "mean-field attractor"}
    assert mrnas.get_ylim()[1] < proteins.get_ylim()[1] / 10
    assert figure.axes[-1].get_xlim()[1] < figure.axes[-2].get_xlim()[1] / 10


@pytest.mark.parametrize(
    ("name", "kind"),
    [("mrna", "plane"), ("mrna", "density"), ("mrna", "landscape"), ("outputs", "plane")],
)
def test_the_default_pair_is_that_of_the_fates(case, name, kind):
    axes = Figure().add_subplot()
    switchsim.plot(case(name), kind=kind, axes=axes)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("A", "PU.1")


@pytest.mark.parametrize(("name", "columns"), [("staged mrna", 2), ("staged genes", 1)])
def test_marginals_have_a_panel_for_each_stage(case, name, columns):
    figure = switchsim.plot(case(name), kind="marginals")
    stages = [axes.get_title().split(":")[0] for axes in figure.axes]
    assert stages == [f"stage {k}" for k in range(3) for _ in range(columns)]


def test_marginals_of_many_stages_have_a_column_for_each(case):
    axes = switchsim.plot(case("long"), kind="marginals", species="X2").axes[0]
    with switchsim.open_result(case("long")) as result:
        times = result.point()["marginal"][:, 1]
    heights = mesh_of(axes).get_array()
    expected = times / times.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(heights.T, expected[:, : len(heights)], atol=1e-12)


def test_a_picture_says_when_it_leaves_stages_out(case):
    figure = switchsim.plot(case("long"), kind="correlations")
    assert "6 of 40 stages" in figure.get_suptitle()
    assert [figure.axes[at].get_title()[:8] for at in (0, -1)] == ["stage 0:", "stage 39"]


@pytest.mark.parametrize(
    ("name", "options", "labels"),
    [
        ("promoter", {"kind": "plane"}, ("L", "R")),
        ("promoter", {"kind": "landscape"}, ("L", "−ln P, above its floor")),
        ("promoter", {"kind": "density"}, ("molecules", "probability")),
        ("promoter", {"kind": "density", "species": ["Left", "Right"]}, ("Left", "Right")),
        ("promoter with pairs", {"kind": "density"}, ("L", "R")),
    ],
)
def test_fates_that_are_0_or_1_give_way_to_amounts(case, name, options, labels):
    axes = switchsim.plot(case(name), **options).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == labels


def test_the_stage_of_a_correlation_matrix_is_named_above_its_dark_cells(case):
    axes = Figure().add_subplot()
    switchsim.plot(case("staged mrna"), kind="correlations", axes=axes)
    assert axes.get_title().startswith("stage 2:")
    assert not axes.texts


def test_sizes_fall_into_few_groups():
    assert group_by_size(np.array([10, 5000, 0, 12, 4000.0])) == [[1, 4], [0, 2, 3]]
    assert len(group_by_size(10.0 ** np.arange(12))) <= 3


def test_swept_values_are_written_apart():
    assert [Scale("k", [1.0001, 1.0002]).text(at) for at in (0, 1)] == ["1.0001", "1.0002"]
    assert Scale("k", [0.117210, 2000.0]).text(1) == "2000"
    assert Scale("k", [False, True]).text(1) == "True"


def test_the_manual_lists_every_statistic():
    page = (ROOT / "docs" / "plots.md").read_text(encoding="utf-8")
    assert [name for name in STATISTICS if f"`{name}`" not in page] == []


def visible_tick_boxes(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=False)
    return [text.get_window_extent() for at, text in ticks if low <= at <= high and text.get_text()]


@pytest.mark.parametrize(
    "name",
    [
        "large",
        *(pytest.param(name, marks=pytest.mark.slow) for name in DOCUMENTS if name != "large"),
    ],
)
def test_no_label_of_a_default_picture_is_covered_or_cut_off(case, name):
    figure = switchsim.plot(case(name))
    with styled():
        figure.draw_without_rendering()
        boxes = [axes.get_tightbbox().padded(-2) for axes in figure.axes]
        ticks = [visible_tick_boxes(axis) for one in figure.axes for axis in (one.xaxis, one.yaxis)]
    boxes += [legend.get_window_extent() for legend in figure.legends]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert not any(one.overlaps(other) for labels in ticks for one, other in pairwise(labels))
    # The longest has five fates, the undecided and a change of rates.
    assert all(len(legend.get_texts()) <= 7 for legend in legends(figure))
