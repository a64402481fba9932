"""What a user reads of a result of `rare`, and how an ordinary run points to it."""

import csv
import io
import pickle
import shlex

import h5py
import numpy as np
import pytest
import xarray
from splitting.cheap import COMMON, SWEPT, birth_death
from support import ROOT

import switchsim
from switchsim.results.rare_point import RARE_FIELDS

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ONCE = {"seed": 1, "workers": 1}
CONVERSION = {
    "network": {
        "species": {"A": 30, "B": 0},
        "reactions": [{"equation": "A -> B", "rate": 0.12}, {"equation": "B -> A", "rate": 1}],
    },
    "fates": {"when": {"=Rest": "A >= 27", "$Turned$": "B >= 7"}},
}


@pytest.fixture(scope="module")
def split(tmp_path_factory):
    """With a route, and so with paths and levels."""
    path = tmp_path_factory.mktemp("rare") / "split.h5"
    with switchsim.rare(CONVERSION, path, time=0.5, error=0.5, **ONCE) as result:
        yield result


@pytest.fixture(scope="module")
def swept():
    values = {"network.parameters.production": [9, 10, 11]}
    return switchsim.rare({**COMMON, "sweep": values}, **ONCE)


def rows_of(result, table, **options):
    return list(csv.DictReader(io.StringIO(switchsim.export(result, table, **options))))


def screen(result, **options):
    return " ".join(switchsim.analyze(result, text=True, **options).split())


def test_the_keys_with_and_without_a_time(split, swept):
    (by_time,) = switchsim.analyze(split)["points"]
    parts = ["reached", "reached_error", "reached_bound", "reached_trusted"]
    assert list(by_time["fates"]) == ["names", *parts]
    assert by_time["fates"]["reached"][0] == 1
    assert 0 < by_time["fates"]["reached"][1] < 0.01
    fates = switchsim.analyze(swept, point=1)["points"][0]["fates"]
    assert fates["names"] == ["Lo", "Hi"]
    assert fates["lifetime"][0] == pytest.approx(1 / fates["switch_rates"][0][1])
    assert fates["switch_rates_error"][0][1] > 0 < fates["lifetime_error"][0]


def test_the_tables_agree_with_the_json(split, swept):
    fates = switchsim.analyze(split)["points"][0]["fates"]
    rows = rows_of(split, "reached")
    assert [row["fate"] for row in rows] == ["'=Rest", "$Turned$"]
    assert [float(row["probability"]) for row in rows] == fates["reached"]
    passing = [float(row["passing"]) for row in rows_of(split, "levels")]
    assert passing[-1] == pytest.approx(fates["reached"][1])
    assert np.all(np.diff(passing) <= 1e-12)
    paths = split.table("paths")
    assert paths["path"].nunique() > 1
    assert (paths["A"] + paths["B"] == 30).all()

    points = switchsim.analyze(swept)["points"]
    lifetimes = swept.table("lifetimes")
    assert list(lifetimes["network.parameters.production"]) == [9, 9, 10, 10, 11, 11]
    assert list(lifetimes["lifetime"]) == [x for one in points for x in one["fates"]["lifetime"]]
    up, _ = rows_of(swept, "rates", point={"production": 11})
    assert (up["from"], up["to"]) == ("Lo", "Hi")
    assert float(up["rate"]) == points[2]["fates"]["switch_rates"][0][1]


def test_the_screen_and_the_repr(split, swept):
    assert "goal met" in screen(split)
    assert "probability of reaching it by t = 0.5" in screen(split)
    assert "lifetime Lo lifetime Hi" in screen(swept)
    assert "not rare" in screen(swept, point=0)
    assert "reached  by t = 0.5: =Rest 1, $Turned$ " in repr(split)
    assert "3 points" in repr(swept)
    assert repr(pickle.loads(pickle.dumps(swept))) == repr(swept)


def test_what_was_never_seen_is_a_bound_and_what_was_never_entered_unknown():
    config = {**COMMON, "fates": {"when": {"Here": "X >= 0", "Never": "X < 0"}}}
    result = switchsim.rare(config, **ONCE)
    fates = switchsim.analyze(result)["points"][0]["fates"]
    assert fates["lifetime"] == [None, None]
    assert fates["lifetime_bound"][0] > 0
    assert fates["lifetime_bound"][1] is None
    assert "Here > " in screen(result)
    assert "Never unknown" in screen(result)
    assert fates["lifetime_trusted"] == [True, False]
    with pytest.warns(UserWarning, match="short of its goal"):
        assert "no switch was found" in switchsim.plot(result).axes[0].get_title()


def test_the_overview_has_the_paths_and_the_falling_probability(split):
    plane, course, levels = switchsim.plot(split).axes
    assert {plane.get_xlabel(), plane.get_ylabel()} == {"A", "B"}
    assert r"path to \$Turned\$" in [line.get_label() for line in plane.lines]
    assert course.get_xlim() == (0, 0.5)
    assert (levels.get_yscale(), levels.get_xlabel()) == ("log", "B − A")
    x, y = levels.lines[0].get_data()
    assert x[-1] > x[0]
    assert y[-1] == pytest.approx(split.rare_point()["reached"][1])


def test_a_path_by_a_time_ends_where_it_arrives(split):
    ends = split.table("paths").groupby("path").last()
    assert set(ends["B"]) == {7}
    assert (ends["time"] < 0.5).all()


@pytest.mark.parametrize("kind", ["paths", "trajectories", "levels"])
def test_each_panel_can_be_drawn_alone_of_one_species(split, kind):
    (axes,) = switchsim.plot(split, kind=kind, species="B").axes
    assert axes.lines


def test_a_sweep_is_drawn_on_a_log_scale_with_its_errors(swept):
    (axes,) = switchsim.plot(swept).axes
    assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "production")
    low = swept.table("lifetimes").query("fate == 'Lo'")
    line, _, (bars,) = axes.containers[0]
    assert list(line.get_ydata()) == list(low["lifetime"])
    tops = [segment[1, 1] for segment in bars.get_segments()]
    assert tops == pytest.approx(list(low["lifetime"] + low["error"]))


@pytest.mark.parametrize(("productions", "labelled"), [([9, 10], "x"), ([9, 10, 11], "y")])
def test_conditions_get_rows_and_a_second_key_gets_lines(productions, labelled):
    sweep = {"network.parameters.production": productions, "network.species.X": [5, 10]}
    first, second = switchsim.plot(switchsim.rare({**COMMON, "sweep": sweep}, **ONCE)).axes
    assert (first.get_title(), second.get_title()) == ("Lo", "Hi")
    assert getattr(second, f"get_{labelled}scale")() == "log"
    assert getattr(second, f"get_{labelled}label")() == "lifetime"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: switchsim.plot(result, kind="density"), "no plot density; choose from"),
        (lambda result: switchsim.plot(result, statistic="mean"), "--statistic means nothing"),
        (lambda result: switchsim.export(result, "rates"), "no table rates; choose from reached"),
        (lambda result: switchsim.export(result, "paths", stage=0), "--stage means nothing"),
        (lambda result: switchsim.analyze(result, species="A"), "--species means nothing"),
        (lambda result: result.point(), "no trajectories"),
        (lambda result: result.to_xarray(), "no trajectories"),
    ],
)
def test_what_only_a_run_has_is_refused(split, call, message):
    with pytest.raises(switchsim.InputError, match=message):
        call(split)


def test_what_only_rare_has_is_refused_of_a_run():
    result = switchsim.run({**COMMON, "run": {"time": 1}})
    with pytest.raises(switchsim.InputError, match="one of `switchsim rare`"):
        switchsim.export(result, "levels")
    with pytest.raises(switchsim.InputError, match="one of `switchsim rare`"):
        switchsim.plot(result, kind="paths")


def test_the_file_is_as_documented_and_opens_without_switchsim(split, tmp_path):
    page = (ROOT / "docs/file-format.md").read_text("utf-8")
    assert [name for name in RARE_FIELDS if f"`{name}`" not in page] == []
    with xarray.open_dataset(split.path) as data:
        assert data.attrs["format_version"] == 3
        assert data["reached"].sel(fate="$Turned$") == split.rare_point()["reached"][1]
        assert data["path_state"].dims == ("path_row", "species")
    with h5py.File(switchsim.rare(SWEPT, **ONCE).save(tmp_path / "sweep.h5")) as file:
        assert file["point_00001/switch_rates"].shape == (2, 2)


STUCK = {**birth_death(low=10, high=60), "run": {"time": 5, "trajectories": 4, "seed": 1}}


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, []),
        ({"sweep.network.parameters.production": [9, 10]}, []),
        ({"network.parameters.production": "10 + sin(time)"}, ["--time", "5"]),
        ({"fates.when.Lo": "X > 1000", "fates.when.Hi": "X < 0"}, ["--time", "5"]),
        ({"run.method": "langevin", "run.step": 0.01}, ["--set", "run.method=ssa"]),
    ],
)
def test_a_bound_comes_with_a_command_that_is_accepted(tmp_path, monkeypatch, changes, options):
    monkeypatch.chdir(tmp_path)
    switchsim.run(switchsim.load_config(STUCK, changes), "my run.h5").close()
    lines = switchsim.analyze("my run.h5", text=True).splitlines()
    (words,) = [shlex.split(line) for line in lines if "switchsim rare" in line]
    assert words == ["switchsim", "rare", "my run.h5", *options]
    with switchsim.open_result("my run.h5") as result:
        config = switchsim.load_config(result.config, {"run.method": "ssa"})
    source = config if "--set" in options else "my run.h5"
    time = 5 if "--time" in options else None
    assert switchsim.rare(source, time=time, max_events=1, workers=1).seed == 1


def commands_for(config):
    lines = switchsim.analyze(switchsim.run(config, workers=1), text=True).splitlines()
    return [line.strip() for line in lines if "switchsim.rare(" in line]


def test_a_commitment_time_that_is_only_a_bound_comes_with_a_command():
    seldom = {**birth_death(low=2, high=18), "run": {"time": 2, "trajectories": 400, "seed": 1}}
    by_time = "switchsim.rare(result.config, time=2)"
    assert commands_for(seldom) == ["switchsim.rare(result.config)", by_time]
    one_fate = {**seldom, "fates": {"when": {"Hi": "X >= 18"}}}
    assert commands_for(one_fate) == [by_time]
    (by_events,) = commands_for({**one_fate, "run": {"events": 40, "trajectories": 400}})
    assert "time=" in by_events
    assert not commands_for({**one_fate, "run": {"time": 200, "trajectories": 40, "seed": 1}})


def test_a_fate_that_no_cell_stopped_at_comes_with_a_command():
    config = {**birth_death(low=8, high=60), "run": {"time": 50, "trajectories": 40, "seed": 1}}
    config["fates"]["stop"] = "first_fate"
    assert commands_for(config) == ["switchsim.rare(result.config, time=50)"]


def test_a_measured_lifetime_comes_with_none():
    assert "rare" not in screen(switchsim.run({**COMMON, "run": {"time": 200, "seed": 1}}))
    assert "switchsim.rare(result.config)" in screen(switchsim.run(STUCK))


def test_exact_points_to_it_from_a_model_that_is_too_large():
    with pytest.raises(switchsim.InputError, match="`switchsim rare`"):
        switchsim.exact({"circuit": {"N": 6}, "fates": {}})
