"""Splitting against the master equation, on models that take a moment."""

import math
from dataclasses import replace

import numpy as np
import pytest
from rare_cases import birth_death, exact_first_fates, exact_rates, point_of, split, z_score
from support import TOLERANCE

from switchsim.analysis.estimate import Kind
from switchsim.splitting.design import Design
from switchsim.splitting.estimator import estimate, is_enough, next_check
from switchsim.splitting.pilot import run_pilot
from switchsim.splitting.replicate import run_replicate

# Low is a basin, and High a state that cells fall back from.
RARELY_HIGH = {"Low": "X <= 10", "High": "X >= 28"}


def assert_rates_match(found, exact):
    for (source, target), rate in np.ndenumerate(exact):
        if rate > 0:
            assert z_score(found.switch_rates[source][target], rate) < TOLERANCE
        elif source != target:
            assert found.switch_rates[source][target].kind is Kind.BOUND


@pytest.fixture(scope="module")
def rarely_high():
    point = point_of(birth_death(RARELY_HIGH))
    design = run_pilot(point, 1)
    return point, design, [run_replicate(point, design, 1, index) for index in range(12)]


def test_a_rare_rate_and_the_way_back_are_those_of_the_master_equation(rarely_high):
    found = estimate(*rarely_high[1:])
    exact = exact_rates(birth_death(RARELY_HIGH))
    assert exact[0, 1] < 1e-4
    assert_rates_match(found, exact)
    assert z_score(found.lifetime[0], 1 / exact[0, 1]) < TOLERANCE
    # So few are too skewed to be trusted, but more of the same would be.
    more = estimate(rarely_high[1], rarely_high[2] * 3)
    assert more.trusted
    assert not more.warnings


def test_a_wrong_birth_rate_would_fail(rarely_high):
    found = estimate(*rarely_high[1:])
    wrong = exact_rates(birth_death(RARELY_HIGH, birth=10.5))
    assert z_score(found.switch_rates[0][1], wrong[0, 1]) > TOLERANCE


def test_a_replicate_follows_from_the_stored_design_the_seed_and_its_index(rarely_high):
    point, design, replicates = rarely_high
    again = run_replicate(point, Design.from_arrays(design.to_arrays()), 1, 3)
    assert again.events == replicates[3].events != replicates[4].events
    for name, values in again.sums.items():
        np.testing.assert_array_equal(values, replicates[3].sums[name])


def test_paths_lead_from_the_basin_to_the_fate_as_the_probability_falls(rarely_high):
    _, design, replicates = rarely_high
    (path,) = replicates[0].paths
    assert path.states[0, 0] < 18
    assert path.states[-1, 0] >= 26
    assert (np.diff(path.times) > 0).all()
    assert not replicates[-1].paths
    found = estimate(design, replicates)
    (profile,) = found.profiles
    assert (np.diff(profile.passing) <= 1e-9 * profile.passing[1:]).all()
    assert profile.arriving == pytest.approx(found.switch_rates[0][1].value, rel=0.01)


def test_an_estimate_that_one_replicate_carries_is_not_trusted(rarely_high):
    _, design, replicates = rarely_high
    many = replicates * 3
    assert is_enough(estimate(design, many), 0.5)
    lucky = replace(many[0], sums={**many[0].sums})
    for name in "landing_counts", "landing_dwell", "settled":
        lucky.sums[name] = 100 * lucky.sums[name]
    found = estimate(design, [lucky, *many[1:]])
    assert not found.trusted
    assert not is_enough(found, 10)
    assert 'A few replicates carry most of the estimate for "Low" to "High"' in found.warnings[0]


def test_too_few_replicates_give_no_error_and_never_stop(rarely_high):
    _, design, replicates = rarely_high
    assert estimate(design, []).switch_rates[0][1].kind is Kind.UNKNOWN
    assert math.isnan(estimate(design, replicates[:1]).switch_rates[0][1].error)
    assert not is_enough(estimate(design, replicates), 10)
    assert [next_check(count) for count in (0, 19, 20, 25)] == [20, 20, 25, 32]


def test_work_ends_when_the_watcher_raises(rarely_high):
    point, design, _ = rarely_high
    seen = []

    def watch(events):
        seen.append(events)
        if sum(seen) > 1000:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        run_replicate(point, design, 1, 0, watch)
    assert sum(seen[:-1]) <= 1000


def test_common_switches_are_measured_plainly_under_the_last_stages_rates():
    when = {"Low": "X <= 8", "High": "X >= 13"}
    schedule = [{"time": 5, "set": {"network.parameters.k": 11}}]
    found = split(birth_death(when, "k", schedule=schedule), 20)
    assert not found.profiles
    assert_rates_match(found, exact_rates(birth_death(when, 11)))
    assert z_score(found.switch_rates[0][1], exact_rates(birth_death(when, 10))[0, 1]) > TOLERANCE


def test_a_fate_that_is_left_for_good_has_its_rate_from_the_initial_state():
    source = birth_death({"Full": "X >= 8", "Empty": "X <= 2"}, birth=0)
    assert_rates_match(split(source, 20), exact_rates(source))


@pytest.mark.parametrize(("big", "is_named"), [(25, True), (500, False)])
def test_a_cell_that_lives_on_where_all_of_the_pilots_died_is_not_followed_for_ever(big, is_named):
    when = {"Start": "X == 2", "Gone": "X == 0", "Big": f"X >= {big}"}
    design = run_pilot(point_of(birth_death(when, birth=0, start=2)), 1)
    assert design.plain_time > 1e20
    point = point_of(birth_death(when, "if(X < 3, X / 2, 40)", start=2))
    replicate = run_replicate(point, design, 1, 0)
    assert replicate.events < 3e6
    warnings = " ".join(estimate(design, [replicate]).warnings)
    assert ('soon leave "Start", but some linger' in warnings) != is_named
    assert ('No cell was found to enter "Big"' in warnings) != is_named


def test_nor_is_one_that_grows_without_end():
    when = {"Start": "X == 2", "Gone": "X == 0"}
    design = run_pilot(point_of(birth_death(when, birth=0, start=2)), 1)
    assert run_replicate(point_of(birth_death(when, "1.3 * X", start=2)), design, 1, 0).events < 3e6


def test_a_fate_that_cannot_be_reached_has_a_bound_and_no_zero():
    source = birth_death({"Low": "X <= 10", "Beyond": "X > 25"}, "if(X < 20, 10, 0)")
    found = split(source, 20)
    assert found.switch_rates[0][1].upper_bound > 0
    assert found.lifetime[0].bound > 0
    assert found.lifetime[1].kind is Kind.UNKNOWN
    assert 'no way from "Low" to "Beyond"' in found.warnings[0]
    assert is_enough(found, 0.1)


def test_the_chance_of_each_fate_by_a_time_follows_a_pulse():
    def pulse(when, height=40):
        changes = [(0.5, height), (0.8, 10)]
        schedule = [{"time": at, "set": {"network.parameters.k": k}} for at, k in changes]
        return birth_death(when, "k", schedule=schedule)

    when = {"Start": "X == 10", "Common": "X == 18", "Rare": "X >= 36", "Never": "X < 0"}
    start, common, rare, never = split(pulse(when), 16, time=1).reached
    assert (start.value, start.error) == (1, 0)
    assert z_score(common, *exact_first_fates(pulse({"Common": "X == 18"}), 1)) < TOLERANCE
    assert z_score(rare, *exact_first_fates(pulse({"Rare": "X >= 36"}), 1)) < TOLERANCE
    assert z_score(rare, *exact_first_fates(pulse({"Rare": "X >= 36"}, 44), 1)) > TOLERANCE
    assert never.kind is Kind.BOUND


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        # Two fates in one basin, and a rare one.
        birth_death({"Top": "X >= 30", "Low": "X <= 8", "Mid": "X >= 13 and X <= 15"}),
        # Both are rare, and the cell starts with neither.
        birth_death({"Low": "X <= 0", "High": "X >= 28"}),
        # The fates lie so near the barrier that most cells which arrive turn back.
        birth_death({"Low": "X <= 25", "High": "X >= 28"}, "if(X < 27, 10, 55)"),
        # Three basins in a row.
        birth_death(
            {"Low": "X <= 10", "Mid": "X >= 42 and X <= 46", "High": "X >= 100"},
            "if(X < 24, 10, if(X < 68, 44, 102))",
        ),
    ],
)
def test_rates_are_those_of_the_master_equation_however_the_fates_lie(source):
    assert_rates_match(split(source, 24), exact_rates(source))


@pytest.mark.slow
def test_the_way_out_is_counted_once_where_it_is_a_fair_part_of_a_lifetime():
    source = birth_death({"Low": "X <= 10", "High": "X >= 36"}, "if(X < 21, 10, 35)")
    point = point_of(source)
    design = run_pilot(point, 1)
    replicates = [run_replicate(point, design, 1, index) for index in range(600)]
    exact = exact_rates(source)
    assert_rates_match(estimate(design, replicates), exact)
    for replicate in replicates:
        replicate.sums["arrival_ages"][:] = 0
    assert z_score(estimate(design, replicates).switch_rates[1][0], exact[1, 0]) > TOLERANCE


@pytest.mark.slow
def test_the_users_coordinate_may_fall_towards_the_fate():
    source = birth_death(RARELY_HIGH)
    assert_rates_match(split(source, 20, expression="-X^2"), exact_rates(source))


@pytest.mark.slow
def test_a_lasting_state_that_is_no_fate_is_reported():
    birth = "if(X < 24, 10, if(X < 85, 50, 130))"
    found = split(birth_death({"Low": "X <= 10", "High": "X >= 125"}, birth), 3)
    assert not found.trusted
    assert any("linger in a state that is no fate" in warning for warning in found.warnings)


@pytest.mark.slow
def test_a_time_follows_signals_events_and_cells_that_differ():
    when = {"High": "X >= 40"}
    signal = birth_death(when, "10 + 25 * exp(-((time - 2) / 0.3)^2)")
    assert z_score(*split(signal, 20, time=4).reached, *exact_first_fates(signal, 4)) < TOLERANCE

    drawn = birth_death(when, "k", cells={"network.parameters.k": "10 + 2 * binomial(1, 0.1)"})
    usual, fast = (exact_first_fates(birth_death(when, k), 4)[0] for k in (10, 12))
    assert z_score(*split(drawn, 20, time=4).reached, 0.9 * usual + 0.1 * fast) < TOLERANCE

    reset = birth_death(when)
    reset["network"]["events"] = [{"when": "time >= 2", "set": {"X": 20}}]
    (before,) = exact_first_fates(birth_death(when), 2)
    (after,) = exact_first_fates(birth_death(when, start=20), 2)
    assert z_score(*split(reset, 20, time=4).reached, before + after) < TOLERANCE


def test_the_way_out_of_a_brief_fate_shares_the_doubt_about_the_way_in(rarely_high):
    _, design, replicates = rarely_high
    many = replicates * 3
    assert not estimate(design, many).doubts
    lucky = replace(many[0], sums={**many[0].sums})
    # Every replicate leaves High alike, so its own scatter shows nothing.
    for name in "landing_counts", "landing_dwell", "settled":
        lucky.sums[name] = 100 * lucky.sums[name]
    found = estimate(design, [lucky, *[many[0]] * 30])
    assert found.doubts.keys() == {(0, 1), (0,), (1, 0), (1,)}


def test_a_fate_that_is_reached_only_through_another_needs_no_coordinate():
    when = {"Low": "X <= 8", "Mid": "X == 12", "Top": "X >= 15"}
    point = point_of(birth_death(when))
    design = replace(run_pilot(point, 1), unreached=np.array([[0, 2]]))
    replicates = [run_replicate(point, design, 1, index) for index in range(2)]
    low = replace(design.basins[0], fates=np.array([0]))
    warnings = " ".join(estimate(replace(design, basins=(low,)), replicates).warnings)
    assert 'Cells get from "Low" to "Top" by way of "Mid"' in warnings
    assert "found no way" not in warnings


@pytest.mark.slow
def test_a_brief_fate_between_two_like_ones_is_left_for_each_alike():
    genes = {"edges": ["A -| B", "B -| A"], "production": 12, "threshold": 20, "hill": 3}
    when = {"Alpha": "A > 45 and B < 10", "Beta": "B > 45 and A < 10", "Silent": "A + B < 22"}
    source = {"genes": {**genes, "initial": {"A": 60, "B": 0}}, "fates": {"when": when}}
    found = split(source, 20)
    assert_rates_match(found, exact_rates(source))
    assert z_score(found.switch_rates[2][1], 0.032) > TOLERANCE
