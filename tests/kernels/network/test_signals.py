"""Laws and outputs that follow time, against closed forms and the master equation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import switchsim
from switchsim.results.arrays import Status

CELLS = 4000
SLOW = pytest.mark.slow
IDLE = [{"equation": "0 -> 0", "rate": 0}] * 40  # enough for the tree of sums


def births(law, **tables):
    return {"species": {"X": 0}, "reactions": [{"equation": "0 -> X", "propensity": law}], **tables}


def is_poisson(counts, mean):
    """By the mean and by Pearson's test, each of which a right sample fails once in 10,000."""
    if abs(counts.mean() - mean) > 3.9 * np.sqrt(mean / len(counts)):
        return False
    edges = np.unique(stats.poisson.ppf(np.linspace(0.02, 0.98, 12), mean))
    shares = np.diff([0, *stats.poisson.cdf(edges, mean), 1])
    seen = np.bincount(np.searchsorted(edges, counts), minlength=len(shares))
    return stats.chisquare(seen, shares * len(counts)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("law", "time", "mean"),
    [
        ("2 * time", 5, 25),
        ("1 + sin(time)", 20, 21 - np.cos(20)),
        ("1 + sin(1000 * time)", 20, 20 + (1 - np.cos(2e4)) / 1000),
        ("if(mod(time, 24) < 4, 2, 0)", 50, 20),
        ("100 * mod(time, 0.1)", 4, 20),
        ("max(0, time - 50)", 56, 18),
        ("if(time > 50, sqrt(time - 50), 0)", 59, 18),
        ("1e5 * exp(-((time - 731) / 1e-4)^2)", 1000, 10 * np.sqrt(np.pi)),
        ("if(abs(time - 731) < 5e-7, 2e7, 0)", 1000, 20),
        ("10 / (1 + (2 / time)^2)", 4, 40 - 20 * np.arctan(2)),
        pytest.param("1 + 2 * sin(time) * cos(time)", 20, 20 + np.sin(20) ** 2, marks=SLOW),
    ],
)
def test_births_are_poisson_with_the_integrated_rate(run_network, law, time, mean):
    def counts(law):
        return run_network(births(law), 1500, run={"time": time})["final_state"][:, 0]

    assert is_poisson(counts(law), mean)
    assert not is_poisson(counts(f"1.05 * ({law})"), mean)


@pytest.mark.parametrize("samples", [2, 7, 101])
@pytest.mark.parametrize(
    ("law", "integral"),
    [("2 * time", lambda t: t**2), ("1 + sin(time)", lambda t: t + 1 - np.cos(t))],
)
def test_every_sample_is_poisson_on_any_grid(run_network, samples, law, integral):
    def passes(law):
        record = {"samples": samples, "keep": CELLS}
        point = run_network(births(law), CELLS, run={"time": 12}, record=record)
        chosen = np.unique(np.linspace(1, samples - 1, 4).astype(int))
        means = integral(point["path_time"][0])
        return all(is_poisson(point["path"][:, at, 0], means[at]) for at in chosen)

    assert passes(law)
    assert not passes(f"1.04 * ({law})")


def master_equation(birth, death, time, size=80):
    x = np.arange(size)

    def flow(t, p):
        up = np.where(x < size - 1, birth(x, t), 0) * p
        down = np.where(x > 0, death(x, t), 0) * p
        return np.roll(up, 1) + np.roll(down, -1) - up - down

    return integrate.solve_ivp(flow, (0, time), 1.0 * (x == 5), rtol=1e-9, atol=1e-12).y[:, -1]


@pytest.mark.parametrize(
    ("idle", "birth", "death", "rates"),
    [
        (
            IDLE,
            "12",
            "20 * X / (8 * (1 + sin(time)) + X)",
            (lambda x, t: 12, lambda x, t: 20 * x / (8 * (1 + np.sin(t)) + x + 1e-300)),
        ),
        (
            [],
            "time + 20 / (1 + (X / 9)^2.5)",
            "X * (1 + cos(time))",
            (lambda x, t: t + 20 / (1 + (x / 9) ** 2.5), lambda x, t: x * (1 + np.cos(t))),
        ),
        pytest.param(
            [],
            "10 + 8 * sin(X * time / 4)",
            "max(0, X - time)",
            (lambda x, t: 10 + 8 * np.sin(x * t / 4), lambda x, t: np.maximum(0, x - t)),
            marks=SLOW,
        ),
    ],
)
def test_time_with_counts_follows_the_master_equation(run_network, idle, birth, death, rates):
    law = master_equation(*rates, time=7)

    def p_value(factor):
        reactions = [
            {"equation": "0 -> X", "propensity": f"{factor} * ({birth})"},
            {"equation": "X -> 0", "propensity": death},
        ]
        network = {"species": {"X": 5}, "reactions": idle + reactions}
        counts = run_network(network, 2500, run={"time": 7})["final_state"][:, 0]
        edges = np.unique(np.searchsorted(law.cumsum(), [0.1, 0.3, 0.5, 0.7, 0.9]))
        shares = np.diff([0, *law.cumsum()[edges], 1])
        seen = np.bincount(np.searchsorted(edges, counts), minlength=len(shares))
        return stats.chisquare(seen, shares * len(counts)).pvalue

    assert p_value(1) > 1e-3
    assert p_value(1.07) < 1e-3


def test_a_signal_restarts_when_an_event_sets_its_variable(run_network):
    def counts(height):
        network = births(
            f"{height} * exp(-(time - last))",
            parameters={"last": 0},
            events=[{"when": "time >= last + 2", "set": {"last": "time"}}],
        )
        return run_network(network, CELLS, run={"time": 9})["final_state"][:, 0]

    mean = 5 * (4 * (1 - np.exp(-2)) + 1 - np.exp(-1))
    assert is_poisson(counts(5), mean)
    assert not is_poisson(counts(5.15), mean)


def test_a_schedule_brings_a_signal_and_takes_it_away(run_network, network_kernel):
    idle = IDLE[:31] if network_kernel == "network tree" else []  # only just a tree

    def counts(ramp):
        schedule = [
            {"time": 4, "set": {"network.parameters.k": ramp}},
            {"time": 8, "set": {"network.parameters.k": 3}},
        ]
        network = births("k", parameters={"k": 1})
        network["reactions"] += idle
        return run_network(network, CELLS, schedule=schedule)["final_state"][:, 0]

    assert is_poisson(counts("3 * sqrt(time - 4)"), 4 + 16 + 6)
    assert not is_poisson(counts("3.15 * sqrt(time - 4)"), 4 + 16 + 6)


def test_each_cell_follows_a_signal_of_its_own(run_network):
    """Given its onset, a cell's count is Poisson; so residuals have mean 0 and variance 1."""

    def z_scores(slope):
        network = births(f"{slope} * max(0, time - onset)", parameters={"onset": 0})
        network["outputs"] = {"mean": "(10 - onset)^2"}
        cells = {"network.parameters.onset": "uniform(0, 5)"}
        counts, means = run_network(network, CELLS, cells=cells)["final_state"].T
        residuals = (counts - means) / np.sqrt(means)
        return np.sqrt(CELLS) * np.array([residuals.mean(), (residuals.var() - 1) / np.sqrt(2)])

    assert np.abs(z_scores(2)).max() < 4
    assert np.abs(z_scores(2.04)).max() > 4


def test_rejected_proposals_are_no_events(run_network):
    point = run_network(births("1 + sin(50 * time)"), 20)
    assert_array_equal(point["events"], point["final_state"][:, 0])


def test_a_trajectory_is_the_same_however_it_is_recorded_or_shared(run_network):
    network = {
        "species": {"X": 0, "Y": 0},
        "outputs": {"level": "X * (2 + sin(time))"},
        "reactions": [
            {"equation": "0 -> X", "propensity": "300 * (1 + sin(time)) + Y"},
            {"equation": "X -> 0", "propensity": "3 * X * X / (level + 1)"},
        ],
        "events": [{"when": "mod(time, 7) == 0", "set": {"Y": "Y + 1"}}],
    }
    run = {"time": 250}  # several epochs
    plain = run_network(network, 3, run=dict(run), record={"samples": 2})
    record = {"samples": 333, "bins": 16, "snapshots": [1.1, 70]}
    other = run_network(network, 3, workers=2, run=run | {"burn_in": 3.3}, record=record)
    assert plain["events"].min() > 100_000
    assert_array_equal(plain["events"], other["events"])
    assert_array_equal(plain["final_state"], other["final_state"])


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("20 * exp(-time)", 20),
        ("20 / (1 + time)^2", 20),
        ("max(0, 1 - abs(time - 1e6) / 20)", 20),
    ],
)
def test_a_run_limited_by_events_ends_when_the_rate_dies(run_network, law, mean):
    point = run_network(births(law), 1000, run={"events": 1000})
    assert_array_equal(point["status"], Status.ABSORBED)
    assert is_poisson(point["events"], mean)
    assert point["end_time"].max() < 1e7  # that of the last event


@pytest.mark.parametrize(
    "law", ["if(mod(time, 24) < 0, 20, 0)", "X * (1 + sin(time))", "X * exp(time)", "X * sin(time)"]
)
def test_a_rate_that_stays_0_is_absorbed_at_once(run_network, law):
    point = run_network(births(law), run={"events": 10})
    assert (point["status"][0], point["end_time"][0]) == (Status.ABSORBED, 0)


@SLOW
def test_a_silence_that_cannot_be_proven_is_reported(run_network):
    with pytest.raises(switchsim.RunError, match=r"no event came by time .* run.time"):
        run_network(births("max(0, sin(time) * cos(time) - 0.6)"), run={"events": 10})


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("sin(time)", r"propensity -\S+ at time 3.14159265,"),
        ("1e-9 * (5 - time)", r"propensity -\S+ at time 5,"),
        ("1 - 2 * exp(-((time - 7) / 1e-4)^2)", r"propensity -\S+ at time 6.9999167"),
        ("(3.5 - X) * (2 + sin(time))", "propensity -.* X = 4"),
        ("3.5 - X + 0.1 * sin(time)", "propensity -.* X = 4"),
        ("sqrt(5 - time)", "propensity NaN at time 5,"),
        ("1 / abs(5 - time)", "propensity infinity at time 5,"),
        ("X + 1 / time", "propensity infinity at time 0,"),
        ("sqrt(sin(time + 1) - sin(time + 1))", "cannot be followed past time"),
    ],
)
def test_a_bad_propensity_is_a_fault(run_network, law, message):
    with pytest.raises(switchsim.RunError, match=f'reaction "0 -> X".*{message}'):
        run_network(births(law), run={"time": 100})


def test_a_fault_beyond_the_end_is_none(run_network):
    for law in "5 - time", "sqrt(5 - time)":
        assert run_network(births(law), 50, run={"time": 5})["status"][0] == Status.TIME


OUTPUTS = {"wave": "sin(time)", "ramp": "time", "mixed": "X * cos(time)"}


@pytest.mark.parametrize("run", [{"time": 10}, {"events": 20}])
def test_samples_of_an_output_are_its_values_at_that_time(run_network, run):
    record = {"samples": 21, "snapshots": [0.77]}
    point = run_network(births("2", outputs=OUTPUTS), 3, run=dict(run), record=record)
    for time, state in (
        (point["path_time"], point["path"]),
        (point["end_time"], point["final_state"]),
        (0.77, point["snapshot_state"][:, 0]),
    ):
        count, *outputs = np.moveaxis(state, -1, 0)
        expected = np.broadcast_arrays(np.sin(time), time, count * np.cos(time))
        assert_allclose(outputs, expected, atol=1e-13)


@pytest.mark.parametrize(
    ("output", "mean", "square"),
    [
        ("time", 50, 1e4 / 3),
        ("1e-9 * sin(time)^2", 1e-9 * (0.5 - np.sin(200) / 400), 1e-18 * 0.37712),
        ("if(mod(time, 24) < 4, 20, 0)", 4, 80),
        ("exp(-((time - 71) / 1e-4)^2)", 1e-6 * np.sqrt(np.pi), 1e-6 * np.sqrt(np.pi / 2)),
        ("1 / (1 + exp(50 - time))", 0.5, 0.5 - special.expit(50) / 100),
    ],
)
def test_time_averages_of_an_output_need_no_events(run_network, output, mean, square):
    point = run_network(births("0", outputs={"y": output}), run={"time": 100})
    averages = [point[name].ravel()[1] / 100 for name in ("integral", "square_integral")]
    assert_allclose(averages, [mean, square], rtol=2e-3)


def test_the_time_average_of_an_output_with_counts(run_network):
    point = run_network(births("2", outputs={"y": "X * time"}), CELLS)
    averages = point["integral"][:, 0, 1] / 10
    error = averages.std() / np.sqrt(CELLS)
    assert abs(averages.mean() - 200 / 3) < 4 * error < 0.03 * 200 / 3


@pytest.mark.parametrize("output", ["sqrt(5 - time)", "1 / (time <= 5)", "if(time <= 5, 1, X / X)"])
def test_an_output_is_missing_while_it_is_undefined(run_network, output):
    point = run_network(births("0", outputs={"y": output}), record={"samples": 11})
    assert_array_equal(np.isnan(point["path"][0, :, 1]), np.arange(11) > 5)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("exp(100 * time)", r"is 1.*e\+100 at time 2.30"),
        ("if(time > 7, sqrt(sin(time) - sin(time)), 0)", "cannot be followed past time 7"),
    ],
)
def test_an_output_that_cannot_be_recorded_is_a_fault(run_network, output, message):
    with pytest.raises(switchsim.RunError, match=f'output "y" {message}'):
        run_network(births("0", outputs={"y": output}), record={"samples": 2})


@SLOW
def test_an_output_too_quick_to_record_is_reported(run_network):
    with pytest.raises(switchsim.RunError, match='output "wave" changes too often'):
        run_network(births("0", outputs=OUTPUTS), run={"time": 1e9})


def test_no_fate_is_an_output_that_follows_time(run_network):
    with pytest.raises(switchsim.InputError, match=r'fates.species.* "wave", which follows time'):
        run_network(births("1", outputs=OUTPUTS), fates={"high": 5, "low": 1})
