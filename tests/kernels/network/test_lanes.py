"""What is peculiar to the lanes: their arithmetic, their blind steps and their block recorder."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import switchsim
from switchsim.expressions.tree import evaluate, parts
from switchsim.kernels._network import run_routine
from switchsim.kernels.compile.bytecode import Program
from switchsim.kernels.compile.channels import channels_of
from switchsim.kernels.compile.factors import with_reciprocals
from switchsim.model.point import build_point
from switchsim.results.arrays import ROWS, SUMS
from switchsim.simulate import simulation


def reactions(*pairs):
    return [{"equation": equation, "propensity": law} for equation, law in pairs]


EVERYTHING = {
    "network": {
        "species": {"U": 30, "V": 0, "On": 0},
        "parameters": {"top": 40, "n": 2.5, "pulse": "8 * (1 + sin(time))", "leak": 1},
        "outputs": {"share": "U / (U + V)", "high": "V > 20"},
        "reactions": reactions(
            ("0 -> U", "top / (1 + (V / 15)^n) + leak"),
            ("0 -> V", "pulse + 30 / (1 + (U / 15)^2.5)"),
            ("U -> 0", "U"),
            ("V -> 0", "V * (1 + On)"),
            ("0 -> On", "(1 - On) * U / 30"),
            ("On -> 0", "On"),
        ),
        "events": [
            {"when": "U > 42", "set": {"U": "binomial(U, 0.5)", "leak": "leak + 1"}},
            {"when": "time >= 7", "set": {"V": 0}},
        ],
    },
    "cells": {"network.parameters.n": "uniform(2, 3)"},
    "schedule": [{"time": 20, "set": {"network.parameters.top": 60}}],
    "fates": {"when": {"U": "share > 0.7", "V": "high and U < 12"}},
    "record": {"snapshots": [3, 25], "samples": 40, "pairs": [["U", "V"]], "keep": 37},
    "run": {"time": 30, "burn_in": 2, "trajectories": 37, "seed": 3},
}


def run(source, **options):
    point = switchsim.run(source, **options).point()
    assert point.kernel == "network lanes"
    return point


@pytest.fixture(scope="module")
def expected():
    return run(EVERYTHING, workers=1)


def test_no_instruction_set_worker_or_chunk_changes_a_value(expected, instructions, monkeypatch):
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 3000)
    found = run(EVERYTHING, workers=2)
    for name in ROWS:
        assert_array_equal(found[name], expected[name], err_msg=name)
    for name in SUMS:
        floor = 1e-13 * np.nanmax(np.abs(expected[name]), initial=0)
        assert_allclose(found[name], expected[name], rtol=1e-11, atol=floor, err_msg=name)


@pytest.mark.parametrize("shards", [37, 7, 3])
def test_a_trajectory_is_the_same_in_fewer_lanes(expected, simulate, shards):
    found = simulate(EVERYTHING, shard=(2, shards)).point()
    for name in ROWS:
        assert_array_equal(found[name], expected[name][2::shards], err_msg=name)


def test_and_whatever_is_recorded(expected):
    source = {name: EVERYTHING[name] for name in ("network", "cells", "schedule")}
    source["run"] = EVERYTHING["run"] | {"burn_in": 0}
    found = run(source | {"record": {"keep": 0, "samples": 2, "covariance": "none"}})
    for name in "events", "final_state", "entry_state":
        assert_array_equal(found[name], expected[name], err_msg=name)
    assert len(np.unique(found["events"])) > 30


FORMULAS = [
    "A / 7 + B / 0.3 - 1e-3 / (A - B) + (3 - A * B)",
    "(A / 13)^4 / (1 + (A / 13)^4) / (1 + (B / 3)^-3) + A^0 + B^0.5",
    "exp(-A / 50) + (B / 9)^2.5 + log(A) * log10(B)",
    "sin(A - B) + cos(A * B) * atan(A / B) + tanh(A - B) + A^(B / 20) + factorial(B - A)",
    "floor((B - A) / 7) + 100 * ceil((B - A) / 3) + abs(B - A) + sqrt(A - 2 * B)",
    "min(A, B / A, 9) - max(-A, sqrt(B - 5))",
    "if(A < B, A, -B) + if(sqrt(B - 9), 1, 2) + (A <= B) + 2 * (A >= 2 * B) + 4 * (A == B)",
    "(A > 20 and not B != 8) or (B - 7 and A - 30)",
    "1 / ceil(-B / 1000 + A * 0)",
    "(A / 7)^2 + (B / 3)^3 + (A / 11)^6 + (B / 9)^13 + (A / 29)^64 + (A / 7)^1",
    "(A + B + 0.1) * 0.7 * B + (0.3 - A * 0.1) / (B + 0.7) + (1 - B / A) * 0.3 + (A + 0.1) * B",
    "(A - 9 and B < 5) + 2 * (A > 9 and B <= 7) + 4 * (B and A > 25) + 8 * (A / B and B >= 8)",
    "A / 7",
    "B",
]


def test_each_lane_gets_the_bits_of_the_scalar_routines(instructions):
    network = {
        "species": {"A": 0, "B": 0},
        "outputs": {f"f{k}": formula for k, formula in enumerate(FORMULAS)},
        "reactions": reactions(("0 -> A", "30"), ("A -> B", "A"), ("B -> 0", "3 * B")),
    }
    run_table = {"events": 300, "trajectories": 9, "seed": 1}
    source = {"network": network, "run": run_table, "record": {"samples": 301}}
    program = Program(["A", "B"])
    outputs = build_point(switchsim.load_config(source)).networks[0].outputs
    starts = [program.add(output) for output in outputs.values()]
    code, registers = program.code, program.registers
    states = run(source)["path"].reshape(-1, 2 + len(FORMULAS))
    scalar = np.empty_like(states[:, 2:])
    for state, row in zip(states, scalar, strict=True):
        registers[:2] = state[:2]
        row[:] = [run_routine(code, registers, start) for start in starts]
    assert_array_equal(states[:, 2:], np.where(np.isfinite(scalar), scalar, np.nan))


@pytest.mark.parametrize("divisor", [3, 0.1, 49, 1 - 2**-53, 2 - 2**-52, 1e-70, 7e99])
def test_a_count_over_a_constant_is_rounded_correctly(divisor):
    network = {
        "species": {"A": 0},
        "outputs": {"ratio": f"A / {divisor!r}"},
        "reactions": reactions(("0 -> A", "1"), ("0 -> 999983 A", "A > 200")),
    }
    run_table = {"events": 500, "trajectories": 16, "seed": 1}
    path = run({"network": network, "run": run_table, "record": {"samples": 501}})["path"]
    assert_array_equal(path[..., 1], path[..., 0] / divisor)


@pytest.mark.parametrize("bins", [{}, {"bins": 16, "upper": 31.5}], ids=["following", "fixed"])
def test_the_sums_are_those_of_the_events(instructions, bins):
    """Bursts that need several words, and species that seldom move, never do, or mirror others."""
    names = ["On", "M", "Off", "P", "Q", "R", "S", "T", "Still", "Twin", "Free"]
    network = {
        "species": dict.fromkeys(names, 0) | {"Still": 5, "Off": 1, "Free": 500},
        "reactions": reactions(
            ("Off -> On + Twin", "Off"),
            ("On + Twin -> Off", "On"),
            ("Free -> M", "9 * On"),
            ("M -> Free", "M"),
            ("0 -> 30 P", "M / 4"),
            ("P -> 0", "P / 2"),
            ("0 -> 1000000 Q + 999999 R", "0.3"),
            ("600000 Q + 700000 R -> 500000 S + T", "0.5"),
            ("400000 S -> 0", "T"),
        ),
    }
    record = {"samples": 1501, "pairs": [["M", "T"]], **bins}
    run_table = {"events": 1500, "trajectories": 11, "burn_in": 3, "seed": 2}
    point = run({"network": network, "run": run_table, "record": record})
    x = point["path"][:, :-1]
    held = np.diff(np.maximum(point["path_time"], 3))
    steps = np.diff(point["path"], axis=1).reshape(-1, len(names))
    assert len(np.unique(steps, axis=0)) == len(network["reactions"])
    assert_allclose(point["integral"][:, 0], np.einsum("tk,tki->ti", held, x), rtol=1e-9)
    assert_allclose(point["square_integral"][:, 0], np.einsum("tk,tki->ti", held, x**2), rtol=1e-9)

    x, held = x.reshape(-1, len(names)), held.ravel()
    covariance = np.cov(x.T, aweights=held, ddof=0)
    scale = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal())) + 1e-9
    found = point["centred_moments"][0, 1:, 1:] / held.sum()
    assert_allclose(found / scale, covariance / scale, atol=1e-9)
    for i in range(len(names)):
        histogram = np.histogram(x[:, i], point.recording.edges(i), weights=held)[0]
        assert_allclose(point["marginal"][0, i, : len(histogram)], histogram, atol=1e-9)
        assert_allclose(point["marginal"][0, i].sum(), held.sum())


@pytest.mark.parametrize(("upper", "bins"), [(49, 7), (21, 63), (49, 49), (30, 9)])
def test_a_count_on_the_edge_of_a_bin_falls_as_a_real_value_does(instructions, upper, bins):
    network = {
        "species": {"A": 20},
        "outputs": {"same": "A / 2 * 2", "half": "A / 2", "third": "A / 3"},
        "reactions": reactions(("0 -> A", "20"), ("A -> 0", "A")),
    }
    record = {"lower": 0, "upper": upper, "bins": bins}
    run_table = {"events": 2000, "trajectories": 9, "seed": 1}
    marginal = run({"network": network, "run": run_table, "record": record})["marginal"][0]
    assert np.count_nonzero(marginal[0]) > 3
    assert_allclose(marginal[0], marginal[1], rtol=1e-11)


def test_laws_that_share_a_divisor_share_its_division():
    laws = ["A / (1 + A + B)", "3 * B / (1 + A + B)", "A * B / (1 + A + B)"]
    network = {"species": {"A": 0, "B": 0}, "reactions": reactions(*(("0 -> A", x) for x in laws))}
    point = build_point(switchsim.load_config({"network": network}))
    factors = [channel.product.factors[0] for channel in channels_of(point.networks[0]).channels]
    shared = [with_reciprocals(factor) for factor in factors]
    divisions = {x for one in shared for x in parts(one) if getattr(x, "function", "") == "/"}
    assert len(divisions) == 1
    counts = {"A": np.arange(50)[:, None], "B": np.arange(50)}
    for factor, rewritten in zip(factors, shared, strict=True):
        assert_allclose(evaluate(rewritten, counts), evaluate(factor, counts), rtol=1e-15)


@pytest.mark.parametrize(
    "tables",
    [
        {"run": {"events": 3}},
        {"fates": {"when": {"done": "A >= 3"}, "stop": "first_fate"}},
        {"network": {"events": [{"when": "A >= 3", "set": {"A": 0}}]}},
        {"run": {"time": 1e-3}},
    ],
    ids=["events", "fate", "event", "time"],
)
@pytest.mark.parametrize("law", ["2.5 - A", "(2.5 - A) * (2 + sin(time))"])
def test_a_fault_that_is_never_reached_is_none(run_network, tables, law):
    network = {"species": {"A": 0}, "reactions": reactions(("0 -> A", law))}
    others = {name: table for name, table in tables.items() if name != "network"}
    point = run_network(network | tables.get("network", {}), 9, **others)
    assert point["final_state"].max() <= 3
    with pytest.raises(switchsim.RunError, match="has the propensity -"):
        run_network(network, 9, run={"time": 100})


@pytest.mark.parametrize(
    ("network", "tables"),
    [
        ({"parameters": {"k": 2}}, {"cells": {"network.parameters.k": "uniform(0.1, 0.9)"}}),
        ({"parameters": {"k": 0.5}, "events": [{"when": "time >= 1", "set": {"k": -1}}]}, {}),
        ({"species": {"A": 0, "k": 0.5}}, {}),
    ],
    ids=["drawn", "set by an event", "fractional input"],
)
def test_only_a_whole_count_can_do_without_its_guard(run_network, network, tables):
    """For a count, this law is just k."""
    guarded = {"species": {"A": 0}, "reactions": reactions(("0 -> A", "if(k >= 1, k, 0)"))}
    point = run_network(guarded | network, 9, **tables)
    assert point.kernel == "network lanes"
    assert not point["final_state"][:, 0].any()
