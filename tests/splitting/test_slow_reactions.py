"""Reactions too slow for any cell of the pilot's, or any walker, to fire them."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rare_cases import (
    birth_death,
    circuit,
    exact_first_fates,
    exact_rates,
    point_of,
    split,
    z_score,
)
from support import TOLERANCE

from switchsim.splitting.basins import Basins
from switchsim.splitting.design import Design, SlowReaction
from switchsim.splitting.dynamics import Dynamics
from switchsim.splitting.estimator import estimate, is_enough
from switchsim.splitting.firing import Reactions
from switchsim.splitting.pilot import run_pilot
from switchsim.splitting.replicate import run_replicate
from switchsim.splitting.slow import memories_in


def with_steps(steps, birth, high=28):
    """X is born at `birth`, which reads the species of some more reactions."""
    reactions = [{"equation": equation, "propensity": law} for equation, law in steps.items()]
    reactions += [{"equation": "0 -> X", "propensity": birth}, {"equation": "X -> 0", "rate": 1}]
    species = {name: 0 for name in "GH" if any(name in equation for equation in steps)}
    return {
        "network": {"species": {**species, "X": 10}, "reactions": reactions},
        "fates": {"when": {"Low": "X <= 10", "High": f"X >= {high}"}},
    }


def promoter(on, off, gain, high=28):
    steps = {"0 -> G": f"{on} * (1 - G)", "G -> 0": f"{off} * G"}
    return with_steps(steps, f"10 + {gain} * G", high)


TWO_STEPS = with_steps(
    {"0 -> G": "1e-4 * (1 - G - H)", "G -> 0": "G", "G -> H": "1e-4 * G", "H -> 0": "0.05 * H"},
    "10 + 25 * H",
    high=50,
)


def dynamics_of(source):
    return Dynamics(point_of(source), None, np.random.default_rng(1), None)


def memories_of(source):
    dynamics = dynamics_of(source)
    basins = Basins(dynamics)
    basins.explore(dynamics.cells_in_last_stage(16))
    reactions = Reactions(dynamics)
    found = memories_in(reactions, basins.found[0])
    return {reactions.label(at).strip('"'): memory for at, memory in found.items()}


def test_a_probe_finds_how_often_each_slow_step_fires_and_how_long_it_is_remembered():
    found = memories_of(TWO_STEPS)
    assert found["0 -> G"].rate == pytest.approx(1e-4)
    assert found["0 -> G"].time < 3
    assert found["G -> H"].rate == pytest.approx(1e-8, rel=0.6)
    assert found["G -> H"].time == pytest.approx(20, rel=0.6)
    assert math.isinf(memories_of(promoter(1e-7, 0, 1))["0 -> G"].time)


@pytest.mark.parametrize("value", [0.1, 0.7, 10.3])
def test_the_rounding_of_a_constant_is_no_memory(value):
    source = with_steps({"0 -> G": "1e-4 * (1 - G)", "G -> 0": "G"}, "10 + k * G")
    source["network"]["parameters"] = {"k": value}
    source["network"]["events"] = [{"when": "X > 1000", "set": {"k": 0}}]
    assert memories_of(source)["0 -> G"].time < 3


@pytest.mark.parametrize("keys", [{}, {"promoters": 3}, {"genes": 5}, {"names": ["A2", "A1"]}])
def test_a_circuits_cell_changes_as_the_reaction_says(keys):
    dynamics = dynamics_of(circuit(1, 30, **keys))
    cells = dynamics.new_cells(32)
    dynamics.advance(cells, 5.0)
    reactions = Reactions(dynamics)
    names = dynamics.variables.names
    changes = [one.change for one in dynamics.point.networks[0].reactions]
    assert len(changes) == len(reactions)
    for at, can_fire in enumerate(reactions.propensities(cells) > 0):
        if can_fire.any():
            fired = reactions.fired(at, cells[can_fire])
            change = dynamics.variables.of(fired) - dynamics.variables.of(cells[can_fire])
            assert (change == [changes[at].get(name, 0) for name in names]).all()


def test_a_hopeless_minor_rate_does_not_end_the_wait_for_a_lifetime():
    point = point_of(birth_death({"Low": "X <= 8", "Mid": "X == 12", "Top": "X >= 15"}))
    design = run_pilot(point, 1)
    replicates = [run_replicate(point, design, 1, index) for index in range(20)]
    for one in replicates:
        one.sums["counts"][:, :, 0] *= 1e-6
        one.sums["counts"][:, 0] = replicates[0].sums["counts"][:, 0]
        one.sums["counts"][:, 2] = 0
    awaited = SlowReaction("awaited", 0, 1, 1.0, 0.1)

    def waits_beside(added):
        slow = (awaited, SlowReaction("hopeless", 0, 0, added, 0.0))
        found = estimate(replace(design, slow=slow), replicates)
        assert found.doubts[1, 0] == "slow reaction"
        return found.rests_on_few

    assert waits_beside(1e-6)
    assert not waits_beside(1.0)


def test_a_slow_reaction_is_found_in_a_stage_that_is_shorter_than_a_step():
    source = with_steps({"0 -> 20 X": "u"}, 10, high=32)
    del source["fates"]["when"]["Low"]
    source["network"]["parameters"] = {"u": 0}
    pulse = {0.5: 1e-2, 0.501: 0}
    source["schedule"] = [{"time": at, "set": {"network.parameters.u": pulse[at]}} for at in pulse]
    (slow,) = run_pilot(point_of(source), 1, 1).slow
    assert slow.added == pytest.approx(exact_first_fates(source, 1)[0], rel=0.6)


def test_a_promoter_that_never_opened_is_named_with_what_it_could_add():
    source = promoter(1e-5, 0.2, 20, high=30)
    point = point_of(source)
    design = Design.from_arrays(run_pilot(point, 1).to_arrays())
    found = estimate(design, [run_replicate(point, design, 1, index) for index in range(4)])
    missed = exact_rates(source)[0, 1] - exact_rates(promoter(0, 0.2, 20, high=30))[0, 1]
    assert design.slow[0].added == pytest.approx(missed, rel=0.6)
    assert found.doubts[0,] == found.doubts[0, 1] == "slow reaction"
    # High is brief, and lasts far longer when it is entered with the promoter open.
    assert found.lifetime[1].value < 0.8 / exact_rates(source)[1, 0]
    assert found.doubts[1,] == found.doubts[1, 0] == "slow reaction"
    assert not found.trusted
    assert found.warnings[0].startswith('The reaction "0 -> G" fires too seldom')
    assert "Use `exact`" in found.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "time", "culprit"),
    [
        (promoter(1e-6, 0.01, 9, high=33), None, "0 -> G"),
        (promoter(1e-9, 0, 2), None, "0 -> G"),
        (TWO_STEPS, None, "G -> H"),
        (with_steps({"0 -> 20 X": "1e-7"}, 10, high=36), None, "0 -> 20 X"),
        (promoter(1e-6, 0.01, 20, high=36), 5, "0 -> G"),
    ],
)
def test_no_slow_way_out_passes_in_silence(source, time, culprit):
    found = split(source, 6, time)
    assert found.doubts[(1,) if time else (0,)] == "slow reaction"
    assert f'"{culprit}" fires too seldom' in found.warnings[0]


@pytest.mark.slow
def test_the_bound_holds_for_a_way_that_was_not_found_and_is_the_main_one():
    source = with_steps({"0 -> G": "1e-6 * (1 - G)"}, 10)
    when = {"Low": "X <= 10 and G == 0", "High": "X >= 36 and G == 0", "Mutant": "G == 1"}
    source["fates"]["when"] = when
    _, measured, unseen = split(source, 6).switch_rates[0]
    assert measured.value < 1e-6 < unseen.upper_bound


@pytest.mark.slow
@pytest.mark.parametrize("time", [None, 5])
@pytest.mark.parametrize("off", [1, 0.02])
def test_a_slow_reaction_that_changes_little_is_cleared(off, time):
    source = promoter(1e-5, off, 0.5)
    if time:
        del source["fates"]["when"]["Low"]
    found = split(source, 40, time)
    assert found.trusted
    if time:
        assert z_score(*found.reached, *exact_first_fates(source, time)) < TOLERANCE
    else:
        assert z_score(found.switch_rates[0][1], exact_rates(source)[0, 1]) < TOLERANCE


@pytest.mark.slow
def test_a_promoter_that_opens_now_and_then_is_waited_for_and_gives_the_exact_rate():
    source = promoter(3e-4, 0.03, 7, high=30)
    point = point_of(source)
    design = run_pilot(point, 1)
    replicates = [run_replicate(point, design, 1, index) for index in range(300)]
    early = estimate(design, replicates[:20])
    assert not is_enough(replace(early, relative_error=0), 1)
    assert "Run at least" in early.warnings[0]
    found = estimate(design, replicates)
    assert "slow reaction" not in found.doubts.values()
    assert z_score(found.switch_rates[0][1], exact_rates(source)[0, 1]) < TOLERANCE
    closed = exact_rates(promoter(0, 0.03, 7, high=30))
    assert z_score(found.switch_rates[0][1], closed[0, 1]) > TOLERANCE
