"""Each kernel against exact laws, and against the faults that other simulators have had."""

import numpy as np
import pytest
from scipy import stats
from support import TOLERANCE, assert_same_results, z_scores

import switchsim
from switchsim.model.point import build_point
from switchsim.simulate import simulation


def network(species, *reactions, **tables):
    """A reaction is (equation, rate) with a number, or (equation, propensity) with text."""
    entries = [
        {"equation": equation, "propensity" if isinstance(law, str) else "rate": law}
        for equation, law in reactions
    ]
    return {"species": species, "reactions": entries, **tables}


def time_means(point):
    return point["integral"].sum(axis=1) / point["weight"].sum(axis=1)[:, None]


def stationary_law(birth, death):
    weights = np.cumprod([1, *(birth(n) / death(n + 1) for n in range(150))])
    return weights / weights.sum()


@pytest.mark.parametrize(("top", "is_right"), [(30, True), (30.6, False)])
def test_a_hill_law_gives_the_exact_stationary_law(run_network, for_kernel, top, is_right):
    model = network({"X": 0}, ("0 -> X", f"{top} / (1 + (X / 20)^2.5)"), ("X -> 0", 1))
    point = run_network(for_kernel(model), 100, run={"time": 200, "burn_in": 10})
    law = stationary_law(lambda n: 30 / (1 + (n / 20) ** 2.5), lambda n: n)
    assert (z_scores(time_means(point), law @ np.arange(151)) < TOLERANCE) == is_right
    density = point["marginal"][0, 0, :40] / point["weight"].sum()
    assert (np.abs(density - law[:40]).sum() < 0.03) == is_right


@pytest.mark.parametrize(("rate", "is_right"), [(0.02, True), (0.021, False)])
def test_mass_action_counts_distinct_combinations(run_network, for_kernel, rate, is_right):
    model = network({"A": 30, "B": 20, "C": 0}, ("2 A + B -> C", rate), ("C -> 2 A + B", 3))
    point = run_network(for_kernel(model), 100, run={"time": 100, "burn_in": 5})
    law = stationary_law(
        lambda c: 0.02 * (30 - 2 * c) * (29 - 2 * c) / 2 * (20 - c), lambda c: 3 * c
    )
    assert (z_scores(time_means(point)[:, 2], law @ np.arange(151)) < TOLERANCE) == is_right


@pytest.mark.parametrize(("last", "is_right"), [(12, True), (12.5, False)])
def test_many_channels_fire_in_proportion(run_network, for_kernel, last, is_right):
    rates = np.arange(1.0, 13)
    species = {"A": 1} | {f"B{k}": 0 for k in range(12)}
    choices = [(f"A -> B{k}", rate) for k, rate in enumerate([*rates[:-1], last])]
    model = network(species, *choices, *((f"B{k} -> A", 20) for k in range(12)))
    point = run_network(for_kernel(model), 100, run={"time": 500, "burn_in": 2})
    law = np.array([20, *rates]) / (20 + rates.sum())
    assert (z_scores(time_means(point), law).max() < TOLERANCE) == is_right


@pytest.mark.parametrize(("rate", "is_right"), [(1, True), (1.1, False)])
def test_a_species_that_very_many_reactions_read(run_network, rate, is_right):
    sites = range(70)
    species = {"L": 3} | {f"S{k}": 1 for k in sites} | {f"C{k}": 0 for k in sites}
    binding = [(f"L + S{k} -> C{k}", rate) for k in sites]
    model = network(species, *binding, *((f"C{k} -> L + S{k}", 70) for k in sites))
    point = run_network(model, 30, run={"time": 20, "burn_in": 1}, record={"samples": 2})
    law = stationary_law(lambda bound: (3 - bound) * (70 - bound), lambda bound: 70 * bound)
    assert (z_scores(time_means(point)[:, 0], 3 - law @ np.arange(151)) < TOLERANCE) == is_right


@pytest.mark.parametrize("covariance", ["exact", "sampled"])
def test_covariance_and_outputs(run_network, for_kernel, covariance):
    outputs = {"half": "A / 2", "total": "A + B"}
    model = network({"A": 20, "B": 0}, ("A -> B", 1), ("B -> A", "3 * B * total / 20"))
    record = {"covariance": covariance, "pairs": [["A", "B"]]}
    run = {"time": 500, "burn_in": 5}
    point = run_network(for_kernel(model | {"outputs": outputs}), 20, run=run, record=record)
    moments = point["moments"][0] / point["moments"][0, 0, 0]
    slopes = np.array([1, -1, 0.5, 0])
    found = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:])
    np.testing.assert_allclose(found, 3.75 * np.outer(slopes, slopes), 0.05, 1e-6)
    np.testing.assert_array_equal(point["path"][..., 2], point["path"][..., 0] / 2)
    binomial = stats.binom.pmf(np.arange(21), 20, 0.75)
    diagonal = point["joint"][0, 0, np.arange(21), np.arange(20, -1, -1)]
    assert np.abs(diagonal / point["weight"].sum() - binomial).sum() < 0.03


@pytest.mark.parametrize(("rate", "is_right"), [(1, True), (1.2, False)])
def test_fates_of_named_species(run_network, for_kernel, rate, is_right):
    model = network({"A": 3, "B": 7}, ("A + B -> 2 A", rate), ("A + B -> 2 B", 1))
    fates = {"species": ["A", "B"], "high": 9, "low": 1, "stop": "first_fate"}
    point = run_network(for_kernel(model), 4000, fates=fates, record={"samples": 2})
    assert set(point["final_state"][:, 0]) == {1, 9}
    assert (z_scores(point["first_fate"] == 0, 2 / 8) < TOLERANCE) == is_right


@pytest.mark.parametrize(("later", "is_right"), [(40, True), (42, False)])
def test_a_schedule_changes_a_law(run_network, for_kernel, later, is_right):
    model = network({"X": 0}, ("0 -> X", "k + 0 * X"), ("X -> 0", 1), parameters={"k": 10})
    schedule = [{"time": 1, "set": {"network.parameters.k": later}}]
    point = run_network(for_kernel(model), 2000, run={"time": 2}, schedule=schedule)
    exact = (1 - np.exp(-1)) * (10 * np.exp(-1) + 40)
    assert (z_scores(point["final_state"], exact) < TOLERANCE) == is_right


def test_values_do_not_depend_on_workers_chunks_or_shards(
    simulate, for_kernel, monkeypatch, tmp_path
):
    model = network({"A": 0, "B": 0}, ("0 -> A", 500), ("A -> B", 1), ("B -> 0", 0.01))
    run = {"events": 300_000, "trajectories": 3, "seed": 5}
    config = {"network": for_kernel(model), "run": run}
    whole = simulate(config, workers=1)
    monkeypatch.setattr(simulation, "_CHUNK_SECONDS", 0)
    parts = [simulate(config, workers=2, shard=(index, 2)).path for index in range(2)]
    with switchsim.merge(parts, tmp_path / "merged.h5") as merged:
        assert_same_results(whole, merged)


def test_dimerisation_from_nine_stops_at_one(run_network, for_kernel):
    one, other = (
        run_network(for_kernel(network({"A": 9, "D": 0}, (text, 1))), 20, run={"events": 100})
        for text in ("A + A -> D", "2 A -> D")
    )
    assert (one["final_state"] == [1, 4]).all()
    np.testing.assert_array_equal(one["end_time"], other["end_time"])


@pytest.mark.parametrize("law", ["5", "5 + B", "1 / (1 + A * B)"])
def test_no_count_goes_negative(run_network, for_kernel, law):
    model = network({"A": 7, "B": 9}, ("2 A + B -> 0", law))
    point = run_network(for_kernel(model), 20, run={"events": 100})
    assert (point["final_state"] == [1, 6]).all()


def test_an_extinct_system_ends_cleanly_after_rates_of_very_different_size(run_network, for_kernel):
    model = network({"A": 300, "B": 300}, ("A -> B", 1.1e17), ("B -> 0", 3e-9))
    point = run_network(for_kernel(model), 5, run={"events": 10**6})
    assert (point["events"] == 900).all()
    assert not point["final_state"].any()
    assert (point["end_time"] < 1e10).all()


@pytest.mark.parametrize(
    ("equation", "law", "message"),
    [
        ("0 -> A", "2.5 - A", r'"0 -> A" has the propensity -0.5 at time [\d.]+, with A = 3'),
        ("0 -> A", "1 / (3 - A)", "propensity infinity at time .* A = 3"),
        ("0 -> A", "sqrt(2.5 - A - B)", "propensity NaN at time .* A = 3, B = 0"),
        ("0 -> 1000000 C", "1", r'"0 -> 1000000 C" overflows the count of "C" at time .* C = 1125'),
    ],
)
def test_a_fault_names_reaction_time_and_state(run_network, for_kernel, equation, law, message):
    model = network({"A": 0, "B": 0, "C": 2**50 - 1_500_000}, ("B -> 0", 1), (equation, law))
    with pytest.raises(switchsim.RunError, match=message):
        run_network(for_kernel(model), run={"time": 1000})


def test_a_law_that_is_negative_only_where_it_is_multiplied_by_zero_is_sound(run_network):
    point = run_network(network({"A": 0, "B": 5}, ("A -> 0", "A * (1 - B)"), ("B -> 0", 1)))
    assert point["events"] == 5


def test_an_undefined_output_is_named_if_a_law_uses_it(run_network, for_kernel):
    model = network({"A": 2}, ("A -> 0", 9), ("0 -> 0", "ratio"), outputs={"ratio": "1 / A"})
    with pytest.raises(switchsim.RunError, match=r'infinity at .* A = 0.*output "ratio"'):
        run_network(for_kernel(model))


@pytest.mark.parametrize(
    ("reactions", "kernel"),
    [
        ([("0 -> A", 50), ("A -> 0", 1)], "network lanes"),
        ([("0 -> A", 3000)], "network lanes"),
        ([("0 -> A", "50 / (1 + A / (1 + time))")], "network scan"),
        ([("0 -> A", 1)] * 193, "network tree"),
    ],
)
def test_the_model_chooses_its_kernel_and_histogram_range(run_network, reactions, kernel):
    point = run_network(network({"A": 0}, *reactions), 2, run={"time": 500})
    assert point.kernel == kernel
    assert point["marginal"][..., -1].sum() == 0
    assert point.recording.edges(0)[-1] < 5 * point["path"].max()


def test_propensities_of_many_states_at_once():
    model = network({"A": 24.999999999999996, "B": 0}, ("3 A -> B", 2), ("B -> 0", "4"))
    built = build_point(switchsim.load_config({"network": model})).models[0]
    assert built.initial.tolist() == [25, 0]
    assert built.propensities([[5, 0], [2, 1]]).tolist() == [[20, 0], [0, 4]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"species": {"A": 2.5}}, "species.A = 2.5: must be a whole number"),
        ({"species": {"A": "k / 4"}}, "comes to 0.25"),
        ({"species": {"A": 1, "time": 1}}, "name of the clock"),
        ({"parameters": {"A": 1}}, "same name"),
        ({"parameters": {"k": "j", "j": "k"}}, "in a circle"),
        ({"reactions": [{"equation": "a -> 0", "rate": 1}]}, "did you mean A"),
        ({"reactions": [{"equation": "A -> 0", "rate": "K"}]}, "did you mean k"),
        ({"reactions": [{"equation": "A -> 0", "rate": "-k"}]}, "comes to -1"),
        ({"reactions": [{"equation": "A -> 0"}]}, "either rate"),
        ({"events": [{"when": "A", "set": {}}]}, "must be a condition"),
        ({"events": [{"when": "A > 1", "set": {"B": 1}}]}, "not a species or a parameter"),
        ({"events": [{"when": "A > 1", "set": {}}] * 1001}, "the limit is 1,000"),
    ],
)
def test_bad_networks_are_refused(change, message):
    with pytest.raises(switchsim.InputError, match=message):
        switchsim.load_config({"network": {"species": {"A": 1}, "parameters": {"k": 1}} | change})
