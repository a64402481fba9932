"""What a user of [genes] is told: of a differentiation, of an exact screen, and of slips."""

import re

import numpy as np
import pytest

import switchsim
from switchsim.plots.theory import placement

TOGGLE = {
    "genes": {"edges": ["miR-200 -| ZEB", "ZEB -| miR-200"], "production": 6, "threshold": 6},
    "fates": {"when": {"E": "`miR-200` > 20 and ZEB < 4", "M": "ZEB > 20 and `miR-200` < 4"}},
    "run": {"trajectories": 60, "time": 40, "seed": 1},
    "record": {"samples": 101},
}
SCREEN = {"sweep": {"genes.knockout": "each"}}
COMMITTED = {"genes.initial": {"ZEB": 90}}
SMALL = {"genes.production": 1, "genes.threshold": 2}
SMALL |= {"fates.when.E": "`miR-200` > 4 and ZEB < 1", "fates.when.M": "ZEB > 4 and `miR-200` < 1"}


def toggle(changes=None, **tables):
    return switchsim.load_config(TOGGLE | tables, changes)


def screen_of(result, **options):
    return " ".join(str(switchsim.analyze(result, text=True, **options)).split())


def texts_of(figure):
    return {text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_title("left"))}


def test_a_differentiation_says_what_its_averages_are_and_does_not_warn():
    result = switchsim.run(toggle())
    (point,) = switchsim.analyze(result)["points"]
    assert point["differentiation"]
    assert point["warnings"] == []
    assert "not of a stationary law" in screen_of(result)


@pytest.mark.parametrize(
    "changes",
    [
        COMMITTED,
        {"fates": {"high": 20, "low": 4}},
        {"fates.when": {"E": "ZEB > 1000", "M": "`miR-200` > 1000"}},
    ],
)
def test_other_transients_are_still_warned_of(changes):
    (point,) = switchsim.analyze(switchsim.run(toggle(changes)))["points"]
    assert not point["differentiation"]
    assert "too short to trust" in " ".join(point["warnings"])


def test_cells_that_switch_freely_are_no_differentiation():
    result = switchsim.run(toggle(SMALL | {"run.time": 1000, "run.trajectories": 10}))
    assert not switchsim.analyze(result)["points"][0]["differentiation"]


def test_a_screen_warns_of_averages_only_if_it_shows_them():
    result = switchsim.run(toggle(COMMITTED, **SCREEN))
    assert "warning" not in screen_of(result)
    assert "too short to trust" in screen_of(result, species=["ZEB"])


def test_a_sweep_of_differentiations_says_what_its_means_are():
    text = screen_of(switchsim.run(toggle(sweep={"genes.hill": [4, 5]})))
    assert "not of a stationary law" in text
    assert "too short to trust" not in text


def test_a_screen_draws_the_means_at_the_end_beside_the_final_shares():
    figure = switchsim.plot(switchsim.run(toggle(**SCREEN)))
    assert any(text.startswith("mean at the end") for text in texts_of(figure))


def test_a_late_knockout_draws_no_decision_and_a_signal_is_named_as_a_rate():
    changes = {"genes.knockout": "ZEB", "genes.basal.ZEB": "time / 400"}
    texts = texts_of(switchsim.plot(switchsim.run(toggle(schedule=[{"time": 30, "set": changes}]))))
    assert "basal of ZEB" in texts
    assert not any("nearness" in text for text in texts)


def test_an_exact_screen_shows_the_shares_in_the_long_run_and_at_each_time():
    config = toggle(SMALL, **SCREEN)
    text = str(switchsim.exact(config, times=[5], text=True))
    shares = switchsim.exact(config, times=[5])["points"][0]["evolution"][0]["fates"]["final"]
    assert re.search(r"wild type +0\.5 +0\.5\n", text)
    assert re.search(r"no ZEB +1 +0\n", text)
    (row,) = re.findall(r"wild type +5 +(\S+) +(\S+)\n", text)
    assert list(map(float, row)) == pytest.approx(shares, rel=1e-5)


def test_the_dry_run_knows_the_size_of_a_screen(tmp_path):
    config = toggle({"genes.production": 30, "record.samples": 1001}, **SCREEN)
    with switchsim.run(config, tmp_path / "screen.h5") as result:
        size = result.path.stat().st_size
    assert 1 / 2 < switchsim.estimate(config)["file_bytes"] / size < 2


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"fates.when.E": "miR-200 > 20"}, "write `miR-200`, with the backticks"),
        ({"fates.when.E": "ZEB > 1 AND ZEB < 5"}, "write and, in lower case"),
        ({"fates.when.E": "NOT ZEB > 1"}, "write not, in lower case"),
        ({"fates.when.E": "ZEB > 1 & ZEB < 5"}, "write and"),
        ({"fates.E": "ZEB > 1"}, "under [fates.when]"),
        ({"genes.events": []}, "`switchsim convert`"),
    ],
)
def test_a_mistake_gets_its_own_remedy(changes, remedy):
    with pytest.raises(switchsim.InputError, match=re.escape(remedy)):
        toggle(changes)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"fates.when.E": "`miR-200` > 20 and not ZEB"}, "true from one molecule on"),
        ({"genes.rules.ZEB": "false", "genes.production": {"ZEB": "time"}}, "has no effect"),
    ],
)
def test_a_slip_that_would_run_is_warned_of(changes, warning):
    with pytest.warns(UserWarning, match=warning):
        toggle(changes)


def test_an_edge_ends_clear_of_a_pair_that_is_written_after_it():
    centres = np.array([[0.0, 0.0], [-0.9, 0.8], [-2.3, 0.5]])
    half_sizes = np.full((3, 2), (0.27, 0.11))
    lone, paired, _ = placement.routes([(1, 0), (2, 0), (0, 2)], centres, half_sizes, 0.04)
    assert np.linalg.norm(lone[-1] - paired[-1]) > 0.08
