"""`analyze` as people run it: the screen, sweeps, and files that are not whole."""

import json
import os
import signal

import numpy as np
import pytest
from report.printed import screen
from rich.cells import cell_len

import switchsim
from switchsim.analysis.estimate import Estimate
from switchsim.report.numbers import bounded, with_error


@pytest.mark.parametrize(
    "name", ["critical", "decision", "three", "wide", "sweep", "network", "unmeasured", "ode"]
)
def test_every_run_fits_a_screen_and_its_json_is_the_functions(made, name):
    text = screen(made(name))
    assert len(text.splitlines()) <= 42
    assert not {"nan", "None", "inf"} & set(text.split())
    assert json.loads(screen(made(name), as_json=True)) == switchsim.analyze(made(name))


@pytest.mark.parametrize("name", ["critical", "decision", "three"])
def test_a_narrow_terminal_loses_nothing(made, name):
    wide, narrow = (screen(made(name), columns).splitlines() for columns in (200, 40))
    assert max(map(cell_len, narrow)) <= 40
    assert set(" ".join(wide[1:]).split()) <= set(" ".join(narrow).split())


def test_names_stay_plain_text_without_colour_in_any_locale(made, cli):
    plain = {**os.environ, "NO_COLOR": "1", "PYTHONIOENCODING": "ascii"}
    text = cli("analyze", made("decision"), env=plain).stdout
    assert "[red]$x$" in text
    assert "+/-" in text
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (50.4937, 0.0996, "50.49 ± 0.10"),
        (15596.65, 493, "15,600 ± 490"),
        (4644838, 2.6e5, "(4.64 ± 0.26)e6"),
        (-1e-5, 0.02, "0.000 ± 0.020"),
        (19_999_989.981, 0.032, "19,999,989.981 ± 0.032"),
        (99.0, 1e-14, "99"),
        (None, None, "-"),
    ],
)
def test_an_estimate_has_the_digits_that_its_error_justifies(value, error, text):
    assert with_error(Estimate(*np.array([value, error], float))) == text


def test_rounding_never_tightens_a_bound():
    assert [bounded(1.99, None), bounded(None, 0.101), bounded(0.3, 1234)] == [
        "> 1.9",
        "< 0.11",
        "0.3 to 1,300",
    ]


MANY = {
    "network": {
        "species": {**{f"S{i}": 100 + i for i in range(12)}, "PU.1": 1, "Gata1": 0},
        "reactions": [
            {"equation": "`PU.1` -> Gata1", "rate": 1},
            {"equation": "Gata1 -> `PU.1`", "rate": 2},
        ],
    },
    "fates": {"species": ["PU.1", "Gata1"], "high": 1, "low": 0},
    "run": {"trajectories": 10, "time": 50, "seed": 1},
}


def species_rows(text):
    table = next(block for block in text.split("\n\n") if "Fano factor" in block)
    return [row.split()[0] for row in table.splitlines()[1:]]


def test_the_species_of_fates_come_first_unless_others_are_chosen(simulate):
    path = simulate(MANY).path
    assert species_rows(screen(path, 200))[:3] == ["PU.1", "Gata1", "S6"]
    assert species_rows(screen(path, 200, species=["S0", "PU.1"])) == ["S0", "PU.1"]
    for as_json in False, True:
        with pytest.raises(switchsim.InputError, match=r"did you mean PU\.1"):
            screen(path, species=["PU1"], as_json=as_json)


def test_chosen_species_narrow_every_list(made):
    (whole,) = switchsim.analyze(made("decision"))["points"]
    report = switchsim.analyze(made("decision"), species="=1+1")
    assert json.loads(screen(made("decision"), species=["=1+1"], as_json=True)) == report
    (one,) = report["points"]
    assert (one["species"], one["all_species"]) == (["=1+1"], whole["species"])
    for ours, theirs in (one, whole), (one["stages"][1], whole["stages"][1]):
        for key in "mean", "variance_error", "modes", "relaxation_time":
            assert ours[key] == theirs[key][1:]
        assert ours["covariance"] == [[theirs["covariance"][1][1]]]
        assert ours["promoters"]["share"] == theirs["promoters"]["share"][1:]
        assert (ours["pairs"], ours["fates"]) == ([], theirs["fates"])


def test_a_species_that_only_some_points_have_can_be_chosen(made):
    points = switchsim.analyze(made("sweep"), species=["X3"])["points"]
    assert [len(point["mean"]) for point in points] == [0, 1] * 3
    text = screen(made("sweep"), 200, species=["X3"])
    assert "lifetime X3" in text
    assert "mean X3" in text


def test_no_gene_is_said_to_be_on_where_no_cell_commits(simulate):
    document = {
        "circuit": {"N": 100, "gamma": 2},
        "fates": {},
        "run": {"trajectories": 4, "time": 500, "seed": 1},
    }
    text = screen(simulate(document).path, 400)
    assert "no cell took a fate" in text
    assert "exclusive: one gene is on" not in text


def test_approximations_and_divergence_are_owned_up_to(made):
    assert "no noise at all" in screen(made("ode"))
    assert "approximate" not in screen(made("critical"))
    (entry,) = switchsim.analyze(made("diverging"))["points"]
    assert f"{entry['ended_by']['diverged']} of 20 trajectories diverged" in screen(
        made("diverging")
    )


def test_a_sweep_has_a_row_for_each_point(made):
    rows = [line.split() for line in screen(made("sweep"), 300).splitlines() if line[:1].isdigit()]
    assert [row[:4] for row in rows[1::2]] == [
        ["1", "0.5", "3", "coexistence"],
        ["3", "1", "3", "critical"],
        ["5", "2", "3", "exclusive"],
    ]
    assert "circuit.gamma = 2, circuit.N = 2" in screen(made("sweep"), point=["gamma=2", "n=2"])


def test_a_row_names_each_regime_of_a_schedule(simulate):
    document = {
        "circuit": {"N": 2},
        "schedule": [{"time": 5, "set": {"circuit.gamma": 2}}],
        "sweep": {"circuit.gamma": [0.5, 2]},
        "run": {"time": 10},
    }
    rows = [x for x in screen(simulate(document).path, 200).splitlines() if x[:1].isdigit()]
    assert "coexistence > exclusive" in rows[0]
    assert rows[1].count("exclusive") == 1


@pytest.mark.parametrize(
    ("point", "indices"),
    [(3, [3]), ({"circuit.gamma": 2}, [4, 5]), ({"N": 3, "gamma": 0.500001}, [1])],
)
def test_points_are_chosen_by_index_or_value(made, point, indices):
    assert [x["index"] for x in switchsim.analyze(made("sweep"), point=point)["points"]] == indices


@pytest.mark.parametrize(
    ("point", "message"),
    [
        (["6"], "holds 0 to 5"),
        (["gamma=3"], "it has 0.5, 1, 2"),
        (["circuit.gama=1"], "did you mean circuit.gamma"),
        (["gamma"], "--point gamma: write KEY=VALUE"),
    ],
)
def test_a_point_that_is_not_there_is_refused(made, point, message):
    with pytest.raises(switchsim.InputError, match=message):
        screen(made("sweep"), point=point)


def test_shards_and_partial_merges_say_so(simulate, poisson, tmp_path):
    shard = simulate(poisson, shard=(1, 3))
    assert "only shard 1 of 3" in screen(shard.path)
    with switchsim.merge([shard.path], tmp_path / "part.h5", partial=True) as part:
        assert switchsim.analyze(part)["complete"] is False
        assert "lacks work of shards 0,2" in screen(part.path)
        with pytest.warns(UserWarning, match="partial merge"):
            switchsim.export(part, "moments")
        with pytest.warns(UserWarning, match="partial merge"):
            assert "partial merge" in switchsim.plot(part, kind="marginals").get_suptitle()


def test_an_unfinished_run_says_so(poisson, tmp_path):
    config, path = switchsim.load_config(poisson, {"run.time": 1e9}), tmp_path / "cut.h5"
    with pytest.raises(switchsim.Interrupted):
        switchsim.run(config, path, progress=lambda _: signal.raise_signal(signal.SIGUSR1))
    assert switchsim.analyze(path)["complete"] is False
    assert "unfinished" in screen(path)


def test_python_gets_the_text_that_the_command_prints(made):
    text = switchsim.analyze(made("decision"), species="=1+1", text=True)
    assert text.split() == screen(made("decision"), columns=200, species=["=1+1"]).split()
    assert repr(text) == text
