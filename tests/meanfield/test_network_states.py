"""The steady states that `theory` finds in networks, against known answers."""

import numpy as np
import pytest
from fixtures.small_networks import network
from support import ROOT

import switchsim


def levels(report, stability=None):
    states = report["steady_states"]
    return [state["x"] for state in states if stability in (None, state["stability"])]


def test_a_switch_with_mrna_has_three_stable_states_in_their_fates():
    def transcription(own, other):
        return f"0.2 + 4 * ({own}/1300)^4 / (1 + ({own}/1300)^4) + 4 / (1 + ({other}/1300)^4)"

    config = network(
        {"mG": 0, "mP": 0, "G": 0, "P": 0},
        ("0 -> mG", transcription("G", "P")),
        ("0 -> mP", transcription("P", "G")),
        *((f"m{x} -> m{x} + {x}", 25) for x in "GP"),
        *((f"m{x} -> 0", np.log(2) / 2) for x in "GP"),
        *((f"{x} -> 0", np.log(2) / 6) for x in "GP"),
    )
    config["fates"] = {"species": ["G", "P"], "high": 3500, "low": 1000}
    report = switchsim.theory(config)
    assert report["species"] == ["mG", "mP", "G", "P"]
    assert report["regime"] == "multistable"
    proteins = np.round(levels(report, "stable"))[:, 2:].tolist()
    assert proteins == [[136, 5109], [2623, 2623], [5109, 136]]
    assert [state["fate"] for state in report["steady_states"]] == ["P", None, "G", None, None]
    assert len(levels(report, "saddle")) == 2
    assert "may miss" in report["note"]
    assert switchsim.theory(config) == report


def test_the_myeloid_network_has_six_stable_states():
    report = switchsim.theory(ROOT / "configs/myeloid.toml")
    states = report["steady_states"]
    fates = [state["fate"] or "none" for state in states if state["stability"] == "stable"]
    lineages = ["erythrocyte", "granulocyte", "megakaryocyte", "monocyte", "monocyte", "none"]
    assert sorted(fates) == lineages
    # The flow points into a box, so the indices of all its states sum to 1.
    assert sum((-1) ** sum(np.array(state["eigenvalues"]) > 0) for state in states) == 1


@pytest.mark.parametrize(("genes", "gamma"), [(2, 2), (2, 0.5), (3, 2)])
def test_the_circuit_as_a_network_has_the_circuit_s_states(genes, gamma, tmp_path):
    circuit = {"circuit": {"N": genes, "gamma": gamma}}
    switchsim.convert(circuit, tmp_path / "network.toml")
    found = switchsim.theory(tmp_path / "network.toml")
    expected = switchsim.theory(circuit)["with_basal"]

    def listing(report):
        states = report["steady_states"]
        return sorted((np.round(one["x"][:genes], 6).tolist(), one["stability"]) for one in states)

    assert listing(found) == listing(expected)
    assert len(found["conserved"]) == genes
    for state in found["steady_states"]:
        assert len(state["eigenvalues"]) == len(found["species"]) - genes
        assert all(state["eigenvalues"])


def test_levels_twelve_decades_apart_are_found():
    config = network(
        {"A": 0, "B": 0},
        ("0 -> A", "1e-3 * (0.05 + B^4 / (4e8^4 + B^4))"),
        ("0 -> B", "1e12 * A"),
        ("A -> 0", 1),
        ("B -> 0", 1),
    )
    roots = np.roots([1, -1.05, 0, 0, 0.4**4, -0.05 * 0.4**4])
    expected = np.outer(np.sort(roots[roots.imag == 0].real), [1e-3, 1e9])
    np.testing.assert_allclose(sorted(levels(switchsim.theory(config))), expected, rtol=1e-9)


def test_a_slow_loss_beside_a_fast_exchange_gives_one_stable_state():
    exchange = [("A -> B", 1e3), ("B -> A", 1e3)]
    report = switchsim.theory(
        network({"A": 0, "B": 0}, ("0 -> A", 1e3), ("B -> 0", 1e-6), *exchange)
    )
    np.testing.assert_allclose(levels(report), [[1e9, 1e9]], rtol=1e-5)
    assert report["regime"] == "monostable"
    assert not levels(switchsim.theory(network({"A": 0, "B": 0}, ("0 -> A", 1e-3), *exchange)))


def test_what_cannot_change_or_acts_on_nothing_adds_no_eigenvalue():
    config = network(
        {"X": 0, "Waste": 0, "E": 0, "EX": 0, "Input": 3, "Idle": 7},
        ("Input -> Input + X", 2),
        ("X -> Waste", 0.5),
        ("E + X -> EX", 1),
        ("EX -> E", 1),
        ("Idle -> X", 0),
        outputs={"twice": "2 * X"},
    )
    report = switchsim.theory(config)
    (state,) = report["steady_states"]
    assert state["x"] == [pytest.approx(12), None, 0, 0, 3, 7, pytest.approx(24)]
    assert state["eigenvalues"] == [-0.5]
    assert "changing for ever while the rest is steady: Waste" in report["note"]


@pytest.mark.parametrize(
    ("config", "regime", "said"),
    [
        (network({"X": 0}, ("0 -> X", 1)), "unbounded", "X will never settle"),
        (network({"X": 1}, ("X -> 2 X", 1)), "unbounded", "X grows without bound"),
        (network({"X": 1}, ("X -> 0", 0)), "constant", ""),
        (network({"X": 9}, ("2 X -> 0", 1)), "marginal", "settle in state 1"),
        (network({"X": 0}, ("0 -> X", "4 + X^2"), ("X -> 0", 4)), "marginal", "in state 1"),
        (network({"X": 5}, ("X -> 0", "2 + X")), "unsettled", "X falls below 0"),
        (network({"X": 0}, ("X -> 0", "log(X - 1)")), "monostable", "undefined or infinite"),
        (
            network({"S": 99, "I": 1, "R": 0}, ("S + I -> 2 I", 0.1), ("I -> R", 1)),
            "continuum",
            "shown by a few of its points",
        ),
        (
            network(
                {"X": 1, "Y": 1}, ("0 -> X", 1), ("2 X + Y -> 3 X", 2), ("X -> Y", 3), ("X -> 0", 1)
            ),
            "oscillatory",
            "period of about 7.16",
        ),
    ],
)
def test_what_is_no_plain_attractor_is_said(config, regime, said):
    report = switchsim.theory(config)
    assert report["regime"] == regime
    assert said in (report["note"] or "")
    assert f"Regime: {regime}" in str(switchsim.theory(config, text=True))


def test_stages_signals_and_events_are_held_and_said_to_be():
    config = network(
        {"A": 10, "B": 0, "X": 0},
        ("A -> B", "k * A"),
        ("B -> A", "k * B"),
        ("0 -> X", "signal + if(time > 5, 100, 0)"),
        ("X -> 0", 1),
        parameters={"k": 1, "signal": "1 + time"},
        events=[{"when": "X > 1000", "set": {"X": 0}}],
    )
    config["schedule"] = [{"time": 10, "set": {"network.parameters.k": 0}}]
    first, second = switchsim.theory(config)["stages"]
    np.testing.assert_allclose(levels(first), [[5, 5, 1]])
    assert (first["held_signals"]["signal"], second["held_signals"]["signal"]) == (1, 11)
    assert "Left out: 1 event" in first["note"]
    # How A and B were shared out when k fell to 0 is not known here.
    assert second["regime"] == "continuum"
    for a, b, x in levels(second):
        assert (a + b, x) == pytest.approx((10, 111))


def test_each_knockout_gets_a_table():
    config = {"genes": {"edges": ["A -| B", "B -| A"]}, "sweep": {"genes.knockout": [[], ["A"]]}}
    text = str(switchsim.theory(config, text=True))
    assert "wild type: 2 stable states" in text
    assert "no A: 1 stable state" in text


def test_a_plot_of_a_run_has_the_attractors_unless_events_may_move_them():
    config = network({"X": 0}, ("0 -> X", 20), ("X -> 0", 1))
    config["run"] = {"time": 5, "trajectories": 2, "seed": 1}

    def marked():
        figure = switchsim.plot(switchsim.run(config, workers=1), kind="trajectories")
        lines = [line for axes in figure.axes for line in axes.lines]
        return {line.get_ydata()[0] for line in lines if line.get_label() == "mean-field attractor"}

    assert marked() == {20}
    config["network"]["events"] = [{"when": "X > 15", "set": {"X": 0}}]
    assert not marked()


def test_a_model_in_concentrations_needs_no_system_size():
    config = network(
        {"X": 1e-20},
        ("0 -> X", "3e-20 * X^2 / (2e-40 + X^2)"),
        ("X -> 0", 1),
        ("X -> 0.5 X", 0),
    )
    with pytest.warns(UserWarning, match="cannot be run in whole molecules"):
        report = switchsim.theory(config)
    np.testing.assert_allclose(levels(report), [[0], [2e-20], [1e-20]], rtol=1e-9)
    with pytest.raises(switchsim.InputError, match=r"run\.method"):
        switchsim.theory({**network({"X": 1}, ("X -> 0", 1)), "run": {"time": 1, "method": "od"}})
