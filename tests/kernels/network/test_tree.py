"""What the tree does unlike the scan: whole-number weights, and one run of rows for each update."""

import numpy as np
import pytest
from support import TOLERANCE, z_scores

from switchsim.kernels.compile import tables, updates
from switchsim.results.arrays import ROWS, SUMS
from switchsim.simulate import network as network_method

IDLE = [{"equation": "0 -> 0", "rate": 0}] * 40


@pytest.fixture(autouse=True)
def without_lanes(monkeypatch):
    monkeypatch.setattr(network_method, "suits_lanes", lambda network: False)


def reaction(equation, rate):
    return {"equation": equation, "rate": rate}


def forget_tables():
    tables.tabulate.cache_clear()
    tables._without_rates.cache_clear()


def test_it_chooses_as_the_scan_does(run_network, monkeypatch):
    """Under a signal they draw in the same order, and choose alike but for rounding.

    Many channels read E, and few read any other species.
    """
    species = {"E": 30}
    reactions = [reaction("0 -> E", "30 + sin(time)"), reaction("E -> 0", 1)]
    for n in range(10):
        species |= {f"P{n}": 5, f"D{n}": 0}
        repressor = f"D{(n + 1) % 10}"
        reactions += [
            {"equation": f"0 -> P{n}", "propensity": f"9 * E / (E + 10 * {repressor} + 1)"},
            {"equation": f"P{n} -> 0", "propensity": f"P{n}^2 / (3 + P{n})"},
            reaction(f"2 P{n} -> D{n}", 0.1),
            reaction(f"D{n} + E -> P{n}", 0.03),
        ]
    network = {"species": species, "reactions": reactions, "outputs": {"sum": "E + P0"}}
    tree = run_network(network, 3, run={"events": 20_000})
    with monkeypatch.context() as patch:
        patch.setattr(tables, "FLAT_UP_TO", 100)
        forget_tables()
        scan = run_network(network, 3, run={"events": 20_000})
    forget_tables()
    assert (tree.kernel, scan.kernel) == ("network tree", "network scan")
    np.testing.assert_array_equal(tree["path"], scan["path"])
    np.testing.assert_allclose(tree["end_time"], scan["end_time"], rtol=1e-9)


@pytest.mark.parametrize(
    "more",
    [
        {"run": {"events": 30_000}, "record": {"samples": 50}},
        {"run": {"time": 60, "burn_in": 5}, "record": {"covariance": "exact", "pairs": [[1, 2]]}},
        {"run": {"time": 60}, "fates": {"when": {"a": "P0 > 13", "b": "P0 < 5"}}},
        {"run": {"time": 60}, "fates": {"when": {"a": "P0 > 15"}, "stop": "first_fate"}},
    ],
    ids=["by events", "with products", "with fates", "to a fate"],
)
def test_runs_of_usual_events_change_nothing(more, run_network, monkeypatch):
    species = {}
    reactions = []
    for n in range(12):
        species |= {f"P{n}": 8, f"D{n}": 0}
        reactions += [
            {"equation": f"0 -> P{n}", "propensity": f"20 / (1 + D{(n + 1) % 12} / 8)"},
            reaction(f"P{n} -> 0", 1),
            reaction(f"2 P{n} -> D{n}", 0.1),
            reaction(f"D{n} -> 2 P{n}", 1),
        ]
    reactions.append(reaction("0 -> Rare", 2))  # an output follows it, so it is not usual
    network = {
        "species": species | {"Rare": 0},
        "reactions": reactions,
        "outputs": {"twice": "2 * Rare"},
        "events": [{"when": "time >= 20", "set": {"P1": 500}}],
    }
    in_runs = run_network(network, 3, **more)
    with monkeypatch.context() as patch:
        patch.setattr(updates, "_MAX_USUAL_CHANGES", 0)
        forget_tables()
        singly = run_network(network, 3, **more)
    forget_tables()
    assert in_runs["events"].sum() > 1000
    for name in ROWS + SUMS:
        np.testing.assert_array_equal(in_runs[name], singly[name], name)


@pytest.mark.parametrize("signal", ["1", "1 + sin(2 * pi * time)"])
@pytest.mark.parametrize("fast", [1e12, 1e15, 1e30])
def test_slow_reactions_keep_their_rates_beside_a_fast_one(fast, signal, run_network):
    """After the fast one, a unit of weight is about as large as their rates, or far larger."""
    reactions = [
        reaction("Slow -> Fast + A", 0.3),
        *IDLE,
        reaction("Slow -> Fast + B", f"1.2 * ({signal})"),
        reaction("Fast -> Slow", fast),
    ]
    species = {"A": 0, "B": 0, "Slow": 1, "Fast": 0}
    point = run_network({"species": species, "reactions": reactions}, 200, run={"time": 200})
    made = point["final_state"][:, :2]
    exact = 200 * np.array([0.3, 1.2])
    assert z_scores(made, exact).max() < TOLERANCE
    assert z_scores(made, 1.07 * exact).min() > TOLERANCE


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of sums over such long times
@pytest.mark.parametrize("size", [1e-300, 1e290])
def test_the_scale_of_the_rates_does_not_matter(size, run_network):
    reactions = [
        {"equation": "0 -> A", "propensity": "size * size * size"},
        *IDLE,
        {"equation": "0 -> B", "propensity": "3 * size * size * size"},
    ]
    network = {"species": {"A": 0, "B": 0}, "parameters": {"size": size ** (1 / 3)}}
    point = run_network(network | {"reactions": reactions}, 200, run={"events": 400})
    assert z_scores(point["final_state"][:, 0], 100) < TOLERANCE
    assert z_scores(point["final_state"][:, 0], 107) > TOLERANCE
    assert z_scores(point["end_time"] * size, 100) < TOLERANCE


def test_a_tree_of_five_levels(run_network):
    """The levels above the fourth are kept by a loop of their own."""
    reactions = [reaction("0 -> A", 10), *IDLE * 103, reaction("A -> 0", 1)]
    network = {"species": {"A": 0}, "reactions": reactions}
    counts = run_network(network, 400, run={"time": 12})["final_state"]
    assert z_scores(counts, 10) < TOLERANCE
    assert z_scores(counts, 11.5) > TOLERANCE
