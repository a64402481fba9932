"""One battery of exact laws, on every kernel. Each test has a sibling with a wrong rate."""

import functools

import numpy as np
import pytest
from kernels import direct
from kernels.circuits import sparse, symmetric, uneven
from scipy import stats
from support import TOLERANCE, two_gene_exact, z_scores

import switchsim
from switchsim.model.point import build_point

# The stationary law of the two-gene circuit, from the master equation.
EXACT = {
    # kappa, gamma, mean X, var X, cov X Y, events per time, passage time
    "coexistence": (2, 1, 66.3308324, 199.420767, -102.259102, 5.31652537, 61496.0757),
    "exclusive": (1, 2, 49.4515057, 2397.98324, -2343.94817, 4.9371519, 4644837.99),
    "critical": (1, 1, 50.4937235, 1237.6766, -1174.65829, 5.98043573, 15596.6502),
}
OCCUPANCY = {  # free, own, other
    "coexistence": (0.00504564018, 0.658262684, 0.336691676),
    "exclusive": (0.00748460939, 0.487030447, 0.505484943),
    "critical": (0.00982830375, 0.495108932, 0.495062765),
}
BATCHES = 16


def two_genes(regime, **tables):
    kappa, gamma = EXACT[regime][:2]
    return {"circuit": {"N": 2, "kappa": kappa, "gamma": gamma}, **tables}


def stationary_misfit(point, regime):
    """The worst z-score among the moments and the occupancy."""
    _, _, mean, variance, covariance, _, _ = EXACT[regime]
    weight = point["weight"][:, :1]
    x, square = (point[name][:, 0, :2] / weight for name in ("integral", "square_integral"))
    product = point["product_integral"][:, 0, :1] / weight
    # Sums over both genes are far more precise than either gene, so they test harder.
    measured = [x, x.sum(1), square, square.sum(1), product, square.sum(1) + 2 * product[:, 0]]
    raw, cross = variance + mean**2, covariance + mean**2
    exact = [mean, 2 * mean, raw, 2 * raw, cross, 2 * raw + 2 * cross]
    if point.recording.promoters:
        occupancy = point["occupancy"][:, 0] / weight[..., None]
        measured += [occupancy, occupancy.mean(axis=1)]
        exact += [OCCUPANCY[regime]] * 2
    return max(z_scores(*pair).max() for pair in zip(measured, exact, strict=True))


def stationary_run(regime, time=5e4, trajectories=48, **tables):
    run = {"time": time, "burn_in": 1e4, "trajectories": trajectories, "seed": 11}
    return two_genes(regime, run=run, record={"promoters": True, "keep": 0}, **tables)


@pytest.mark.parametrize("regime", EXACT)
def test_moments_and_occupancy_are_the_stationary_ones(on_kernel, regime):
    assert stationary_misfit(on_kernel(stationary_run(regime)), regime) < TOLERANCE


def test_decay_two_percent_too_fast_would_fail(on_kernel):
    source = stationary_run("critical", rates={"degradation": 0.0102})
    assert stationary_misfit(on_kernel(source), "critical") > TOLERANCE


def marginal_misfit(points, regime):
    """The worst z-score over ten bands of equal mass, with errors from the spread of batches."""
    exact = two_gene_exact(regime)
    law = np.array(exact["marginal_x"])
    starts = np.unique(np.r_[0, np.searchsorted(np.cumsum(law), np.arange(1, 10) / 10)])
    both = [point["marginal"][0, :2].sum(axis=0) for point in points]
    bands = [np.add.reduceat(marginal, starts) / marginal.sum() for marginal in both]
    t = z_scores(bands, np.add.reduceat(law, starts)).max()
    return stats.norm.isf(stats.t.sf(t, len(points) - 1))


def in_batches(run, source):
    return [run(source, shard=(batch, BATCHES), workers=1) for batch in range(BATCHES)]


@pytest.mark.parametrize(
    ("regime", "decay"), [*((regime, 0.01) for regime in EXACT), ("exclusive", 0.0103)]
)
def test_the_marginal_is_the_stationary_one_for_the_true_rates_alone(simulate, regime, decay):
    source = stationary_run(regime, 1e5, 4 * BATCHES, rates={"degradation": decay})
    points = in_batches(lambda *given, **options: simulate(*given, **options).point(), source)
    assert (marginal_misfit(points, regime) < TOLERANCE) == (decay == 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("regime", EXACT)
def test_no_bias_shows_in_ten_billion_events(on_kernel, kernel, regime):
    """The scalar kernels, at a fifth of the speed or less, get a tenth of the events."""
    events = 1e10 if "lanes" in kernel else 1e9
    source = stationary_run(regime, events / 512 / EXACT[regime][5], 512)
    source["run"]["burn_in"] = 1e5
    points = in_batches(on_kernel, source)
    rows = ("weight", "integral", "square_integral", "product_integral", "occupancy")
    points[0].arrays.update({name: np.concatenate([p[name] for p in points]) for name in rows})
    assert stationary_misfit(points[0], regime) < TOLERANCE
    assert marginal_misfit(points, regime) < TOLERANCE


def passage_misfit(on_kernel, regime, trajectories, **circuit):
    source = two_genes(regime, fates={"high": 80, "low": 20, "stop": "first_switch"})
    source["circuit"] |= {"initial": [100, 0], **circuit}
    point = on_kernel({**source, "run": {"events": 1e12, "trajectories": trajectories, "seed": 2}})
    assert np.all(point["switches"] == 1)
    return z_scores(point["first_switch_time"], EXACT[regime][6])


@pytest.mark.parametrize("regime", ["critical", "coexistence"])
def test_the_mean_switching_time_is_the_exact_one(on_kernel, kernel, regime):
    trajectories = (1000 if kernel == "lanes" else 150) // (1 if regime == "critical" else 3)
    assert passage_misfit(on_kernel, regime, trajectories) < TOLERANCE


@pytest.mark.parametrize("kernel", ["lanes"])
def test_gamma_a_tenth_too_large_would_switch_too_slowly(on_kernel):
    assert passage_misfit(on_kernel, "critical", 1000, gamma=1.1) > TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["lanes"])
def test_the_slow_switch_of_the_exclusive_regime(on_kernel):
    assert passage_misfit(on_kernel, "exclusive", 256) < TOLERANCE


TRANSIENTS = {
    "two uneven genes": uneven(2),
    "three uneven genes": uneven(3),
    "four equal genes": symmetric(4),
    "several copies": uneven(3, promoters=[2, 0, 3]),
    "equal copies": symmetric(2, promoters=3),
    "few regulators": sparse(6),
}


@functools.cache
def by_the_textbook(name):
    circuit = build_point(switchsim.load_config(TRANSIENTS[name])).models[0]
    runs = [direct.trajectory(circuit, 3, seed) for seed in range(1000)]
    return summaries(*map(np.array, zip(*runs, strict=True)))


def summaries(final, average, events):
    products = final * np.roll(final, 1, axis=1)
    return np.column_stack([final, final**2, products, average, events])


@pytest.mark.parametrize("name", TRANSIENTS)
def test_transients_match_a_plain_direct_method_and_a_wrong_rate_does_not(on_kernel, kernel, name):
    if kernel == "lanes" and "copies" in name:
        pytest.skip("lanes hold single promoters")
    if kernel in ("lanes", "pools") and name == "few regulators":
        pytest.skip("too many genes for lanes, and too unlike for pools")
    source, theirs = TRANSIENTS[name], by_the_textbook(name)

    def misfit(polymerases):
        circuit, genes = source["circuit"] | {"R": polymerases}, source["circuit"]["N"]
        run = {"time": 3, "trajectories": 10_000, "seed": 1}
        point = on_kernel({**source, "circuit": circuit, "run": run, "record": {"samples": 2}})
        final, integral = point["final_state"][:, :genes], point["integral"][:, 0, :genes]
        ours = summaries(final, integral / 3, point["events"])
        error = np.sqrt(ours.var(axis=0) * (1 / len(ours) + 1 / len(theirs)))
        return np.max(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) / (error + 1e-300))

    assert misfit(1) < TOLERANCE < misfit(1.25)


@pytest.mark.parametrize("error", [1, 1.02])
def test_a_stepped_basal_rate_gives_its_poisson_law_over_time(on_kernel, error):
    # Nothing can happen until time 1; and a wait drawn in the slow stage must not outlive it.
    steps = {1: 20.0, 2.5: 0.001, 6: 40.0}
    point = on_kernel(
        {
            "circuit": {"N": 1, "R": error},
            "rates": {"basal": 0, "degradation": 1, "binding": 0},
            "schedule": [{"time": t, "set": {"rates.basal": rate}} for t, rate in steps.items()],
            "run": {"time": 7, "trajectories": 10_000, "seed": 1},
            "record": {"samples": 15, "keep": 10_000},
        }
    )
    assert not point["path"][:, :3, 0].any()
    chances = []
    for sample in range(3, 15):
        jumps = zip(steps, np.diff([0, *steps.values()]), strict=True)
        law = stats.poisson(sum(j * -np.expm1(min(t - sample / 2, 0)) for t, j in jumps))
        edges = np.unique(law.ppf(np.linspace(0.02, 0.98, 12)))
        counts = np.bincount(np.searchsorted(edges, point["path"][:, sample, 0]))
        expected = np.diff(law.cdf(edges), prepend=0, append=1) * 10_000
        chances.append(stats.chisquare(counts, expected).pvalue)
    assert (min(chances) > 1e-5) == (error == 1)


@pytest.mark.parametrize("error", [1, 1.05])
def test_a_bound_promoter_takes_the_new_rates(on_kernel, error):
    """The only protein binds for good. Later it is let go, at rate 2, and cannot bind again."""
    release = {"rates.binding": 0, "rates.unbinding": 2 * error}
    point = on_kernel(
        {
            "circuit": {"N": 2, "initial": [1, 0]},
            "rates": {"basal": 0, "production": 0, "degradation": 0, "unbinding": 0},
            "schedule": [{"time": 50, "set": release}],
            "run": {"events": 10, "trajectories": 20_000, "seed": 1},
        }
    )
    assert np.all(point["events"] == 2)
    assert np.all(point["final_state"][:, :2] == [1, 0])
    assert (z_scores(point["end_time"], 50.5) < TOLERANCE) == (error == 1)


@pytest.mark.parametrize("bias", [1, 1.1])
def test_three_equal_genes_each_win_a_third_of_the_time(on_kernel, bias):
    source = symmetric(3, fates={"high": 8, "low": 1, "stop": "first_fate"})
    source["rates"]["production"] = [4 * bias, 4, 4]
    point = on_kernel({**source, "run": {"events": 1e9, "trajectories": 12_000, "seed": 1}})
    misfit = z_scores(point["first_fate"][:, None] == np.arange(3), 1 / 3).max()
    assert (misfit < TOLERANCE) == (bias == 1)


@pytest.mark.parametrize("gamma", [0.5, 0.6])
def test_only_a_schedule_that_changes_something_changes_the_law(on_kernel, gamma):
    def outcome(seed, **tables):
        run = {"time": 10, "trajectories": 10_000, "seed": seed}
        point = on_kernel(symmetric(2, run=run, record={"samples": 2}, **tables))
        final, integral = point["final_state"][:, :2], point["integral"].sum(axis=1)[:, :2]
        return summaries(final, integral, point["events"])

    schedule = [{"time": t, "set": {"circuit.gamma": gamma}} for t in np.arange(0.5, 10, 0.5)]
    misfit = z_scores(outcome(1, schedule=schedule) - outcome(2), 0).max()
    assert (misfit < TOLERANCE) == (gamma == 0.5)


@pytest.mark.parametrize("error", [1, 1.02])
@pytest.mark.parametrize("gamma", [0, 1e-6])
def test_many_independent_genes_each_have_a_poisson_law(simulate, gamma, error):
    """Free protein is Poisson when a promoter makes the same whether it is bound or not."""
    level = np.linspace(5, 20, 64)
    rates = {"basal": level * error, "production": level * error, "degradation": 1}
    rates["binding"] = 0.02
    # With a gamma this small, another's protein leaves at once: pools, in place of the tree.
    circuit = {"N": 64, "R": 1, "gamma": gamma}
    run = {"time": 60, "burn_in": 15, "trajectories": 32, "seed": 1}
    point = simulate({"circuit": circuit, "rates": rates, "run": run}).point()
    assert point.kernel == ("pools" if gamma else "tree")
    mean, square = (point[name][:, 0] / 45 for name in ("integral", "square_integral"))
    ratios = np.column_stack([(mean / level).mean(1), (square / (level + level**2)).mean(1)])
    assert (z_scores(ratios, 1).max() < TOLERANCE) == (error == 1)


def test_a_trajectory_passes_between_tree_and_pools_as_its_counts_fall(simulate):
    start = 400_000  # in each of three genes, together more than the pools list
    source = {
        "circuit": {"N": 3, "promoters": 2, "initial": start},
        "rates": {"basal": 0, "production": 0, "degradation": 1},
        "run": {"time": 0.5, "trajectories": 4, "seed": 1},
    }
    point = simulate(source).point()
    assert point.kernel == "pools"
    left = point["final_state"]
    survival = np.exp(-0.5)
    deviation = np.sqrt(start * survival * (1 - survival))
    assert np.all(np.abs(left - start * survival) < TOLERANCE * deviation)
