"""Networks of many species: each line and row can be identified, and noise does not stand out."""

import numpy as np
import pytest

import switchsim
from switchsim.plots.style import styled

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def independent(levels):
    reactions = []
    for at, level in enumerate(levels):
        reactions.append({"equation": f"0 -> S{at}", "rate": level})
        reactions.append({"equation": f"S{at} -> 0", "rate": 1})
    species = {f"S{at}": level for at, level in enumerate(levels)}
    return {
        "network": {"species": species, "reactions": reactions},
        "run": {"trajectories": 8, "time": 40, "burn_in": 4, "seed": 1},
        "record": {"samples": 81, "pairs": []},
    }


DOCUMENTS = {
    "13": independent([100] * 5 + [1] * 3 + [100] * 5),
    "30": independent([100, 100, 2] * 10),
    "60": independent([100, 100, 2] * 20),
}


@pytest.fixture(scope="module")
def case(cached_runs):
    return cached_runs(DOCUMENTS)


def row_names(figure):
    with styled():
        figure.draw_without_rendering()
    return [[text.get_text() for text in axes.get_yticklabels()] for axes in figure.axes]


def test_each_panel_of_lines_has_distinct_colours_and_its_own_legend(case):
    figure = switchsim.plot(case("13"), kind="timecourse")
    assert not figure.legends
    many, few = figure.axes
    for axes in many, few:
        named = [text.get_text() for text in axes.get_legend().get_texts()]
        assert named == [line.get_label() for line in axes.lines]
    colours = [line.get_color() for line in many.lines]
    assert len(set(colours)) == 10
    assert [line.get_color() for line in few.lines] == colours[:3]


def test_a_lone_matrix_fills_its_row_and_a_colour_bar_labels_no_neighbour(case):
    *_, matrix, heat_map, histograms = switchsim.plot(case("13")).axes
    assert matrix.get_aspect() == "auto"
    (bar,) = heat_map.child_axes
    assert (bar.get_ylabel(), bar.get_title("left")) == ("", "probability\n/ its peak")
    assert histograms.get_ylabel() == "probability"


def test_every_row_of_a_subset_is_named(case):
    large, small = row_names(switchsim.plot(case("30"), kind="trajectories"))
    assert large == [f"S{at}" for at in range(30) if at % 3 != 2]
    assert small == [f"S{at}" for at in range(2, 30, 3)]


@pytest.mark.slow
def test_rows_too_many_to_name_keep_the_order_of_the_model(case):
    figure = switchsim.plot(case("60"), kind="trajectories")
    (names,) = row_names(figure)
    assert 10 < len(names) < 60
    assert names == [f"S{at}" for at in figure.axes[0].get_yticks()]


def test_correlations_that_are_only_noise_are_pale(case):
    (image,) = switchsim.plot(case("13"), kind="correlations").axes[0].images
    assert 0 < np.abs(image.get_array()).max() < image.get_clim()[1] / 4
