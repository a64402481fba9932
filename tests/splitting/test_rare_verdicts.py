"""Whether the goal is met and what is trusted: every report of `rare` must say the same."""

from dataclasses import replace

import numpy as np
import pytest
from splitting.cheap import COMMON, SWEPT, birth_death

import switchsim
from switchsim.results.memory import MemoryStore
from switchsim.results.rare_point import Ending
from switchsim.splitting.runner import supervisor
from switchsim.splitting.runner.stored import filled_point, pooled_of
from switchsim.splitting.runner.verdict import ending_of

pytestmark = pytest.mark.filterwarnings("ignore:.*short of its goal")

NO_WAY = {**COMMON, "fates": {"when": {"Here": "X >= 0", "Never": "X < 0"}}}


def rare(config, output=None, **options):
    return switchsim.rare(config, output, **{"seed": 1, "workers": 1, **options})


def screen(result):
    return " ".join(switchsim.analyze(result, text=True).split())


def with_points(result, points):
    store = MemoryStore()
    for point in points:
        store.add(point)
    store.finish(result.store.header)
    return switchsim.Result(store)


def carried_by_one(point):
    """The same point, as if one replicate had seen nearly all switches from Lo to Hi."""
    pooled = pooled_of(point)
    for group in pooled.groups[1:]:
        group.sums["counts"][:, 0, 1] *= 1e-3
    return filled_point(point, pooled)


@pytest.fixture(scope="module")
def chain():
    """Three fates in a row, of which the last is rare."""
    config = birth_death()
    config["fates"]["when"] = {"Lo": "X <= 8", "Mid": "X == 13", "Hi": "X >= 24"}
    return rare(config, max_events=1.5e5)


def test_screen_json_tables_and_plots_distrust_the_same_estimates():
    swept = rare(SWEPT)
    result = with_points(swept, [carried_by_one(swept.rare_point(0)), swept.rare_point(1)])
    first, second = switchsim.analyze(result)["points"]
    assert (first["trusted"], second["trusted"]) == (False, True)
    assert first["fates"]["switch_rates_trusted"] == [[True, False], [True, True]]
    assert first["fates"]["lifetime_trusted"] == [False, True]
    for table in "rates", "lifetimes":
        assert list(result.table(table)["trusted"]) == [False, True, True, True]
    assert screen(result).count("(not trusted)") == 1
    figure = switchsim.plot(result)
    assert "Lo → Hi, lifetime of Lo" in " ".join(figure.get_suptitle().split())
    (cross,) = [line for line in figure.axes[0].lines if line.get_label() == "not trusted"]
    assert list(cross.get_xdata()) == [first["fates"]["lifetime"][0]]


def test_a_file_that_warns_of_what_it_calls_trusted_is_judged_again():
    result = rare(COMMON)
    stale = with_points(result, [replace(carried_by_one(result.rare_point()), trusted=True)])
    assert not switchsim.analyze(stale)["points"][0]["trusted"]
    assert list(stale.table("rates")["trusted"]) == [False, True]


def test_a_doubted_lifetime_misses_the_goal_and_a_doubted_minor_rate_does_not():
    result = rare(COMMON)
    found = pooled_of(result.rare_point()).estimate()
    assert ending_of(replace(found, doubts={(0, 1): "why"})) is Ending.ERROR
    ended_by = ending_of(replace(found, doubts={(0,): "why"}))
    assert ended_by is Ending.UNTRUSTED
    doubted = with_points(result, [replace(result.rare_point(), ended_by=ended_by)])
    assert "goal not met the errors are small but cannot be trusted" in screen(doubted)


def test_a_route_with_no_stored_path_is_still_in_the_plots(chain):
    point = chain.rare_point()
    twice = ("route_source", "route_target", "coordinate", "passing", "arriving")
    arrays = {**point.arrays, **{name: np.repeat(point[name], 2, axis=0) for name in twice}}
    result = with_points(chain, [replace(point, arrays=arrays)])
    figure = switchsim.plot(result, kind="trajectories")
    assert "no path was kept of Lo or Mid → Hi" in figure.get_suptitle()
    assert [text.get_text() for text in figure.axes[1].texts] == ["no path was kept"]
    (levels,) = switchsim.plot(result, kind="levels").axes
    assert list(levels.lines[-1].get_ydata()) == [point["arriving"][0]] * 2


def test_a_path_ends_in_its_fate(chain):
    ends = chain.table("paths").groupby("path").last()
    assert len(ends) > 1
    assert set(ends["X"]) == {24}


def test_an_unseen_rate_may_exceed_all_that_were_measured(chain):
    pooled = pooled_of(chain.rare_point())
    bound = pooled.estimate().switch_rates[0][2].upper_bound
    for group in pooled.groups:
        group.sums["watched"] *= 1e-9
    assert pooled.estimate().switch_rates[0][2].upper_bound == pytest.approx(1e9 * bound)


def test_a_certainty_is_trusted_however_few_the_replicates():
    config = {**COMMON, "fates": {"when": {"Start": "X == 10", "Hi": "X >= 13"}}}
    pooled = pooled_of(rare(config, time=1).rare_point())
    del pooled.groups[5:]
    assert list(pooled.estimate().doubts) == [(1,)]


def test_a_switch_that_is_not_rare_is_drawn_as_its_cells():
    (axes,) = switchsim.plot(rare(COMMON)).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("X", "share of ordinary cells")
    assert sum(bar.get_height() for bar in axes.patches) == pytest.approx(1)


@pytest.mark.parametrize(("time", "ways"), [(None, "out of Here, or to Never"), (1, "to Never")])
def test_the_goal_is_not_met_where_no_way_was_found(tmp_path, time, ways):
    path = tmp_path / "out.h5"
    for resume in False, True:
        with rare(NO_WAY, path, time=time, resume=resume) as result:
            assert not result.complete
            assert result.rare_point().replicates == 20
            assert f"goal not met no way was found {ways}" in screen(result)
            assert "--resume" not in screen(result)
    assert switchsim.analyze(switchsim.merge([path]))["points"][0]["ended_by"] == "no_way"


def test_nor_in_a_sweep_with_such_a_point():
    config = {**COMMON, "sweep": {"fates.when.Hi": ["X >= 13", "X < 0"]}}
    assert "goal not met 1 of these points" in screen(rare(config))


@pytest.mark.parametrize("budget", ["max_events", "max_seconds"])
def test_a_budget_that_ends_in_the_pilot_must_be_raised(tmp_path, budget):
    slow = birth_death(low=10, high=40)
    with rare(slow, tmp_path / "out.h5", **{budget: 0.02}) as result:
        advice = f"--resume and more --{budget.replace('_', '-')}: a pilot that was cut short"
        assert advice in screen(result)


def test_a_second_time_is_refused(cli, tmp_path):
    (tmp_path / "cheap.toml").write_text(switchsim.load_config(COMMON).to_toml())
    done = cli("rare", "cheap.toml", "--time", 5, "--time", 10, expect=2)
    assert "--time is given 2 times" in done.stderr


@pytest.mark.parametrize(("change", "is_mixed"), [(-1, True), (0, False)])
def test_a_merge_across_a_change_of_the_kernel_says_so(monkeypatch, change, is_mixed):
    """Releases that differ only in other kernels mix nothing."""
    point = supervisor.build_point(switchsim.load_config(COMMON))
    own = supervisor.kernel_stream(point, None).number
    parts = []
    for shard, streams in enumerate([own + change, own + 1]):
        monkeypatch.setattr(supervisor, "latest_stream", lambda streams=streams: streams)
        parts.append(rare(COMMON, shard=(shard, 2)))
    assert switchsim.merge(parts).store.header.mixed_streams is is_mixed
