"""A run that one kernel began and another finishes.

The release of format version 1 wrote the checkpoints, one for each kernel that may change. In each,
5 cells have ended, 185 are running and 10 have not begun. Never write them again.
"""

import shutil
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from runner.jobs import STAGED, config
from scipy.linalg import expm
from support import ROOT, TOLERANCE, assert_same_results, z_scores

import switchsim
from switchsim.kernels.streams import STREAMS, Stream, latest_stream, stream_of
from switchsim.model.point import build_point
from switchsim.results.arrays import ADDED_IN_VERSION_2, ROWS, Status
from switchsim.simulate import simulation
from switchsim.simulate.setup import prepare

KERNELS = ("network atlas", "network scan", "network tree", "pools", "tree")
NOTICE = "another kernel for this model"
# Of the "pools" checkpoint at its end, by rates.production. The master equation takes a minute.
TWO_COPY_MEANS = {0.01: [21.30, 9.40], 0.014: [30.62, 12.90]}
POOLED_SWEEP = STAGED | {
    "circuit": STAGED["circuit"] | {"N": 6},
    "run": STAGED["run"] | {"trajectories": 4},
    "sweep": {"circuit.kappa": [1, 2, 3, 4, 5, 6]},
}


@pytest.fixture
def upgrade(monkeypatch):
    """Become a release in which every kernel but the circuit lanes has changed."""

    def upgrade():
        number = latest_stream() + 1
        for kernel in STREAMS.keys() - {"lanes"}:
            monkeypatch.setitem(STREAMS, kernel, number)

    return upgrade


def checkpoint(kernel, folder):
    name = f"version-1-running-{kernel.replace(' ', '-')}.h5"
    path = shutil.copy(ROOT / "tests/data" / name, folder)
    with switchsim.open_result(path) as saved:
        return path, saved.config, saved.point()


def network_means(kernel, decay):
    """X and On at the end. The reactions are of first order, so the means obey linear equations."""
    has_event = kernel != "network atlas"
    if kernel == "network tree":
        decay += 200 * 0.0001

    def evolve(means, made, time):
        rates = [[-decay, 8, made], [0, -0.6, 0.4], [0, 0, 0]]
        return expm(time * np.array(rates)) @ means

    means = evolve([200, 0, 1], 2, 0.5)
    extra = 0
    if has_event:
        means[0] += 20
        extra = 6
    means = evolve(means, 2 + extra, 0.5)
    return evolve(means, 4 + extra, 1.5)[:2]


def lone_gene_mean(source, production):
    """Genes that bind only their own promoters are independent."""
    changes = {"circuit.N": 1, "circuit.initial": [3], "rates.production": production}
    report = switchsim.exact(switchsim.load_config(source, changes), times=[500], stationary=False)
    return report["points"][0]["evolution"][0]["mean"]


def greatest_z(kernel, source, final, is_wrong):
    """Against the exact means at the end, or those with one rate a little wrong."""
    if kernel == "pools":
        return z_scores(final, TWO_COPY_MEANS[0.014 if is_wrong else 0.01]).max()
    if kernel == "tree":
        exact = lone_gene_mean(source, 0.013 if is_wrong else 0.01)
        return z_scores(final.reshape(-1, 1), exact).max()
    return z_scores(final[:, [0, 2]], network_means(kernel, 0.54 if is_wrong else 0.5)).max()


@pytest.mark.parametrize("kernel", KERNELS)
def test_cells_go_on_from_their_saved_states(kernel, upgrade, tmp_path):
    path, source, saved = checkpoint(kernel, tmp_path)
    upgrade()
    with pytest.warns(UserWarning, match=NOTICE), switchsim.run(source, path, resume=True) as done:
        point = done.point()
    assert point.streams == (Stream(kernel, 1), stream_of(point.kernel))
    assert point.recording == saved.recording

    assert greatest_z(kernel, source, point["final_state"], is_wrong=False) < TOLERANCE
    assert greatest_z(kernel, source, point["final_state"], is_wrong=True) > TOLERANCE

    begun = len(saved["trajectory"])
    ended = saved["status"] != Status.RUNNING
    for name in set(ROWS) - {"path", "path_time", *ADDED_IN_VERSION_2}:
        if saved[name].size:
            assert_array_equal(point[name][:begun][ended], saved[name][ended], err_msg=name)
    # All were saved on entering the second stage, so the first is as it was.
    assert_array_equal(point["entry_state"][:begun], saved["entry_state"])
    assert_array_equal(point["integral"][:begun, 0], saved["integral"][:, 0])
    assert np.all(point["events"][:begun] >= saved["events"])
    measured = source.run.time - source.run.burn_in
    assert_allclose(point["weight"].sum(axis=1), measured)
    assert_allclose(point["marginal"].sum(axis=(0, 2)), 200 * measured)
    assert_array_equal(point["course_count"], 200)
    if source.circuit:
        copies = source.circuit.promoters
        assert_allclose(point["occupancy"].sum(axis=(1, 3)), copies * measured)
    if source.fates:
        had_fate = saved["first_fate"] >= 0
        for name in "first_fate", "first_fate_time":
            assert_array_equal(point[name][:begun][had_fate], saved[name][had_fate])


@pytest.mark.parametrize("kernel", ["pools", "tree"])
def test_promoters_keep_their_proteins(kernel, upgrade, tmp_path):
    """They change slowly, so their states in the second stage follow from the saved ones."""
    path, source, _ = checkpoint(kernel, tmp_path)
    upgrade()
    with pytest.warns(UserWarning, match=NOTICE), switchsim.run(source, path, resume=True) as done:
        taken_over = done.point()["occupancy"][:, 1].mean(axis=1)
    fresh = switchsim.run(config(source, seed=2, trajectories=4000)).point()
    expected = fresh["occupancy"][:, 1].mean(axis=(0, 1))
    assert z_scores(taken_over[:, :2], expected[:2]).max() < TOLERANCE
    # With the promoters set free, as at the start, a second stage of the same length differs.
    restarted = switchsim.load_config(source, {"schedule": [], "run.time": 200, "run.burn_in": 0})
    occupancy = switchsim.run(restarted).point()["occupancy"][:, 0].mean(axis=1)
    assert z_scores(occupancy[:, :2], expected[:2]).max() > TOLERANCE


def test_a_wait_under_a_signal_is_not_begun_again(upgrade, monkeypatch):
    """The lanes pass many pulses with no event, so a saved cell is well ahead of its last one."""
    decay = {"equation": "A -> 0", "propensity": "0.3 * A * (mod(time, 1) < 0.03)"}
    source = {
        "network": {"species": {"A": 1}, "reactions": [decay]},
        "run": {"time": 100, "trajectories": 3200},
        "record": {"samples": 2},
    }
    setup = prepare(build_point(switchsim.load_config(source)))
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 1)
    begun = simulation.Simulation(setup, seed=1)
    while begun.unstarted:
        batch = begun.check_out(begun.width, workers=begun.unstarted)
        begun.advance(batch)
        begun.check_in(batch)
    saved = begun.result()
    assert saved.kernel == "network lanes"
    assert len(saved.in_flight) > 1000

    upgrade()
    resumed = simulation.Simulation(setup, seed=1, saved=saved)
    resumed.advance_until()
    assert len(resumed.streams) == 2
    assert z_scores(resumed.states, np.exp(-0.3 * 3)).max() < TOLERANCE
    assert z_scores(resumed.states, np.exp(-0.36 * 3)).max() > TOLERANCE


@pytest.mark.parametrize("kernel", KERNELS)
def test_an_unchanged_kernel_goes_on_bit_for_bit(kernel, tmp_path):
    path, source, saved = checkpoint(kernel, tmp_path)
    whole = switchsim.run(source).point()
    if whole.streams != saved.streams:
        pytest.skip("this kernel has changed")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with switchsim.run(source, path, resume=True) as resumed:
            for name in "events", "final_state", "integral":
                assert_array_equal(resumed.point()[name], whole[name], err_msg=name)
            assert not switchsim.analyze(resumed)["points"][0]["notices"]


@pytest.mark.filterwarnings(f"ignore:.*{NOTICE}")
@pytest.mark.parametrize("kernel", ["network tree", "pools"])
def test_a_later_interruption_changes_nothing(kernel, upgrade, interrupt, tmp_path):
    (tmp_path / "twice").mkdir()
    once, source, _ = checkpoint(kernel, tmp_path)
    twice, _, _ = checkpoint(kernel, tmp_path / "twice")
    upgrade()
    assert interrupt(source, twice, 1, resume=True, workers=1)
    with (
        switchsim.run(source, once, resume=True, workers=1) as first,
        switchsim.run(source, twice, resume=True, workers=3) as second,
    ):
        assert_same_results(first, second)
        assert first.point().streams == second.point().streams
        assert NOTICE in switchsim.analyze(second)["points"][0]["notices"][0]


def test_a_sweep_says_which_points_had_which_kernel(upgrade, interrupt, tmp_path):
    source, path = config(POOLED_SWEEP), tmp_path / "out.h5"
    assert interrupt(source, path, 26, workers=1)
    with switchsim.open_result(path) as saved:
        finished = {point.index: point.finished for point in saved}
    old = stream_of(switchsim.run(source).point(0).kernel)
    upgrade()
    new = stream_of(old.kernel)
    with pytest.warns(UserWarning, match=NOTICE) as caught:
        done = switchsim.run(source, path, resume=True)
    assert len(caught) == 1
    expected = {True: (old,), False: (old, new), None: (new,)}
    with done:
        assert [point.streams for point in done] == [expected[finished.get(i)] for i in range(6)]
        assert {point.streams for point in done} >= {(old,), (new,)}
    assert NOTICE in " ".join(switchsim.analyze(path, text=True).split())


def test_more_trajectories_come_from_the_new_kernel(upgrade, tmp_path):
    path = tmp_path / "out.h5"
    with switchsim.run(config(POOLED_SWEEP), path) as result:
        before = result.point(5)
    upgrade()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        switchsim.run(config(POOLED_SWEEP), path, resume=True).close()  # which has nothing to do
    with pytest.warns(UserWarning, match=NOTICE):
        more = switchsim.run(config(POOLED_SWEEP, trajectories=6), path, resume=True)
    with more:
        assert more.point(5).streams == (*before.streams, stream_of(before.kernel))
        assert_array_equal(more.point(5)["integral"][:4], before["integral"])


@pytest.mark.parametrize(("genes", "is_mixed"), [(2, False), (6, True)])
def test_shards_of_two_releases_merge(genes, is_mixed, upgrade):
    source = switchsim.load_config(STAGED, {"circuit.N": genes})
    old = switchsim.run(source, shard=(1, 2))
    upgrade()
    new = switchsim.run(source, shard=(0, 2))
    merged = switchsim.merge([new, old])
    entry = switchsim.analyze(merged)["points"][0]
    assert len(entry["streams"]) == 1 + is_mixed
    assert entry["streams"][-1] == new.point().streams[0]._asdict()
    assert bool(entry["notices"]) == is_mixed
    assert_array_equal(merged.point()["integral"][1::2], old.point()["integral"])


def test_the_circuit_lanes_are_untouched_by_other_kernels_changes(upgrade, interrupt, tmp_path):
    source, path = config(STAGED), tmp_path / "out.h5"
    whole = switchsim.run(source)
    assert interrupt(source, path, 1)
    upgrade()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with switchsim.run(source, path, resume=True) as resumed:
            assert_same_results(resumed, whole)
