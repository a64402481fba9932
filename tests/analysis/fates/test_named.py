"""Named fates, from the config to every report."""

import re

import numpy as np
import pytest
from support import TOLERANCE

import switchsim
from switchsim.analysis.fates.nearness import nearness
from switchsim.expressions.parser import parse
from switchsim.model.point import build_point

# Not in alphabetical order, and with names that Rich, Matplotlib or a spreadsheet would read.
WHEN = {"z [red]$x$": "total >= cut and A > 2", "=a.b": "A + `B.1` <= 1"}
NAMES = list(WHEN)


def pair(birth=2.0, when=WHEN, **tables):
    reactions = [
        {"equation": "0 -> A", "rate": "k"},
        {"equation": "0 -> `B.1`", "rate": 2},
        {"equation": "A -> 0", "rate": 1},
        {"equation": "`B.1` -> 0", "rate": 1},
    ]
    network = {
        "species": {"A": 2, "B.1": 2},
        "parameters": {"k": birth, "cut": 7},
        "outputs": {"total": "A + `B.1`"},
        "reactions": reactions,
    }
    run = {"trajectories": 40, "time": 10, "seed": 1}
    return {"network": network, "fates": {"when": when}, "run": run, **tables}


def report(result, **options):
    return switchsim.analyze(result, **options)["points"][0]


def scores(simulate, birth):
    """How far a run under a scheduled threshold lies from the solution for a birth rate of 2."""
    schedule = [{"time": 2, "set": {"network.parameters.cut": 5}}]
    run = {"trajectories": 20_000, "time": 3, "seed": 1}
    tables = {"schedule": schedule, "run": run, "record": {"samples": 2}}
    fates = report(simulate(pair(birth, **tables)))["fates"]
    solution = switchsim.exact(switchsim.load_config(pair(**tables)), times=[3])
    exact = solution["points"][0]["evolution"][0]["fates"]
    gaps = [np.subtract(fates[key], exact[key]) / fates[f"{key}_error"] for key in exact]
    return np.abs(gaps)


def test_a_fate_that_combines_species_agrees_with_the_master_equation(simulate):
    assert scores(simulate, 2.0).max() < TOLERANCE


def test_a_slightly_wrong_rate_does_not(simulate):
    assert scores(simulate, 2.1).max() > TOLERANCE


def test_every_report_has_the_names_as_they_were_written(simulate, tmp_path):
    result = simulate(pair(schedule=[{"time": 5, "set": {"network.parameters.cut": 6}}]))
    fates = report(result)["fates"]
    assert result.point().species == ("A", "B.1", "total")
    assert fates["names"] == fates["species"] == list(result.config.fates.when) == NAMES
    assert fates["conditions"][0] == "total >= 6 and A > 2"
    assert fates["high"] == [None, None]
    assert list(result.point()["fate"]) == NAMES
    text = switchsim.analyze(result, text=True)
    assert 0 < text.index(NAMES[0]) < text.index(NAMES[1])
    for table in "fates", "entries", "shares", "rates", "lifetimes", "summary", "cells":
        assert NAMES[0] in switchsim.export(result, table), table
    for kind in "fates", "decision":
        labels = switchsim.plot(result, kind=kind).axes[0].get_legend_handles_labels()[1]
        assert [one for one in labels if "a.b" in one or "red" in one] == [r"z [red]\$x\$", "=a.b"]


def test_a_run_is_compared_with_a_solution_of_the_same_conditions_only(simulate, tmp_path):
    result = simulate(pair())
    for cut, differences in (7, []), (6, ["fates.when.z [red]$x$"]):
        solved = tmp_path / f"exact-{cut}.h5"
        when = WHEN | {NAMES[0]: f"total >= {cut} and A > 2"}
        switchsim.exact(switchsim.load_config(pair(when=when)), solved)
        assert report(solved)["fates"]["names"] == NAMES
        compared = report(result, exact=solved)["exact"]
        assert [one["what"] for one in compared["differences"]] == differences


def test_shards_merge_and_a_run_extends_in_the_written_order_only(simulate, tmp_path):
    config = switchsim.load_config(pair())
    parts = [tmp_path / f"part-{at}.h5" for at in range(2)]
    for at, part in enumerate(parts):
        switchsim.run(config, part, shard=(at, 2)).close()
    with switchsim.merge(parts, tmp_path / "whole.h5") as merged:
        assert switchsim.export(merged, "fates") == switchsim.export(simulate(pair()), "fates")
    backwards = switchsim.load_config(pair(when=dict(reversed(WHEN.items()))))
    with pytest.raises(switchsim.InputError, match=r"the order of \[fates.when\]"):
        switchsim.run(backwards, tmp_path / "whole.h5", resume=True)


def test_a_condition_can_be_set_and_swept():
    sweep = {"fates.when.=a.b": ["A < 1", "A < cut"]}
    config = switchsim.load_config(pair(sweep=sweep), {f"fates.when.{NAMES[0]}": "A > 9"})
    assert build_point(config, 1).fates.conditions == ((parse("A > 9"), parse("A < 7")),)


def test_a_degenerate_system_has_them_too(simulate):
    system = {"kind": "map", "phi": "0.1", "f": "1", "g": "1", "noise": 0.3}
    source = {"degenerate": system | {"parameters": {"c": 0.5}}}
    source["run"] = {"trajectories": 8, "time": 200, "seed": 1}
    expected = simulate(source | {"fates": {"high": 0.5, "low": -0.5}}).point()
    when = {"x": "x >= c and y <= -c", "y": "-y <= -c and x <= -c"}
    point = simulate(source | {"fates": {"when": when}}).point()
    assert expected["switches"].sum() > 0
    np.testing.assert_array_equal(point["fate_time"], expected["fate_time"])


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ({"a": "A >= 0", "b": "total > 1"}, ['"a" and "b" overlap', "only along with another's"]),
        ({"a": "A < 2", "b": "A > 1 and `B.1` > 500"}, ['fate "b": `B.1` > 500 was never seen']),
        ({"a": "A < 2", "b": "A > 2 and A < 3"}, ['fate "b": its condition never held alone']),
        (WHEN, []),
    ],
)
def test_doubtful_conditions_get_a_word(simulate, when, words):
    warnings = [one for one in report(simulate(pair(when=when)))["warnings"] if "fate" in one]
    assert len(warnings) == len(words)
    for word, warning in zip(words, warnings, strict=True):
        assert word in warning


def test_cells_that_cannot_meet_any_condition_are_absorbed(simulate):
    fates = report(simulate(pair(0.0, {"a": "A > 2 and total > 4"})))["fates"]
    assert fates["commitment_time"]["absorbed"] == 40


def test_nearness_ranks_states_that_meet_no_condition():
    values = {"A": np.array([0.0, 10, 30, 30]), "B": np.array([0.0, 10, 10, 30])}
    expected = [0, 1 / 6 * 1 / 2, 3 / 8 * 1 / 2, 3 / 8 * 1 / 4]
    assert nearness(parse("A > 50 and not B > 10"), values) == pytest.approx(expected)


def varying():
    source = pair()
    source["network"]["parameters"] |= {"ramp": "time / 2", "mode": 0}
    source["network"]["events"] = [{"when": "A > 5", "set": {"mode": 1}}]
    return source


@pytest.mark.parametrize(
    ("fates", "message"),
    [
        ({"when": {}}, "fates.when: is empty"),
        ({"when": "A > 1"}, "must be a table"),
        ({"when": {"a": 5}}, "must be a condition in quotes"),
        ({"when": {"PU": {"1": "A > 1"}}}, "quote a name with a dot"),
        ({"when": {" ": "A > 1"}}, "must be a name"),
        ({"when": {"a": "A + 1"}}, "must be a condition, such as"),
        ({"when": {"a": "totl > 1"}}, "did you mean total"),
        ({"when": {"a": "1 < A < 3"}}, "chains comparisons"),
        ({"when": {"a": "A > 1"}, "high": 3}, "cannot stand beside [fates.when]"),
        ({"when": {"a": "A > 1 and time > 5"}}, "uses time"),
        ({"when": {"a": "A > ramp"}}, '"ramp", which follows time'),
        ({"when": {"a": "mode > 0"}}, "add an output"),
        ({"when": {"a": "A > initial(A)"}}, "cannot have initial()"),
        ({"when": {"a": "A > poisson(3)"}}, "poisson"),
    ],
)
def test_bad_input_gets_one_message(fates, message):
    with pytest.raises(switchsim.InputError, match=re.escape(message)) as caught:
        build_point(switchsim.load_config(varying() | {"fates": fates}))
    assert "fates." in str(caught.value)


@pytest.fixture(scope="module")
def screen(tmp_path_factory):
    rates = {"basal": 0.1, "production": 8, "degradation": 0.5, "threshold": 5, "hill": 3}
    when = {f"{gene} alone": f"{gene} > 10" for gene in "EDCBA"}
    source = {
        "genes": {"edges": [f"{a} -| {b}" for a in "ABCDE" for b in "ABCDE" if a != b], **rates},
        "fates": {"when": when},
        "sweep": {"genes.knockout": [[], "A", list("ABCDE")]},
        "run": {"trajectories": 30, "time": 20, "seed": 1},
    }
    path = tmp_path_factory.mktemp("screen") / "screen.h5"
    with switchsim.run(switchsim.load_config(source), path) as result:
        yield result


MUTANTS = ["wild type", "no A", "no A, B, C, D, E"]
COLUMNS = [*(f"{gene} alone" for gene in "EDCBA"), "undecided"]


def shares_of(result):
    fates = [point["fates"] for point in switchsim.analyze(result)["points"]]
    return np.array([[*one["final"], one["final_undecided"]] for one in fates])


def test_a_screen_lists_every_fate_of_every_mutant(screen):
    lines = switchsim.analyze(screen, text=True).splitlines()
    at = next(at for at, line in enumerate(lines) if line.startswith("point"))
    header, *rows = (re.split("  +", line) for line in lines[at : at + 4])
    assert header == ["point", "knockout", *COLUMNS]
    assert [row[1] for row in rows] == MUTANTS
    shown = [[float(re.fullmatch(r"(.+)% \(.+ to .+\)", x)[1]) for x in row[2:]] for row in rows]
    np.testing.assert_allclose(shown, 100 * shares_of(screen), atol=0.06)


def test_its_tables_name_the_mutants_alike(screen):
    assert screen.table("final")["genes.knockout"].unique().tolist() == MUTANTS


@pytest.mark.parametrize("point", [None, 0])
def test_a_fate_is_chosen_as_a_species_is(screen, point):
    assert "C alone" in switchsim.analyze(screen, point=point, species="C alone", text=True)
    assert report(screen, point=point, species=["C alone", "B"])["species"] == ["B"]
    with pytest.raises(switchsim.InputError, match="did you mean C alone"):
        switchsim.analyze(screen, point=point, species="C alon", text=True)


def test_a_number_among_categories_has_its_shares_too(simulate):
    result = simulate(pair(sweep={"network.parameters.k": [2, "cut / 2"]}))
    lines = switchsim.analyze(result, text=True).splitlines()
    assert [line.count("% (") for line in lines if "% (" in line] == [3, 3]


def test_its_default_plot_has_every_share_with_its_error(screen):
    axes = switchsim.plot(screen).axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == MUTANTS
    assert [text.get_text() for text in axes.texts if text.get_text() in COLUMNS] == COLUMNS
    # Each column is an empty bar, the shares, and their errors.
    widths = [[bar.get_width() for bar in bars] for bars in axes.containers[1::3]]
    np.testing.assert_allclose(np.transpose(widths), shares_of(screen))
    assert all(errors.has_xerr for errors in axes.containers[2::3])


def test_a_mutant_is_chosen_by_its_name(screen):
    spellings = [("wild type", 0), ("WT", 0), ("no A", 1), ("A", 1), (["A"], 1), ("E,D,C,B,A", 2)]
    for typed, index in spellings:
        assert report(screen, point={"knockout": typed})["index"] == index
    with pytest.raises(switchsim.InputError, match="it has wild type, no A"):
        report(screen, point={"knockout": "B"})
