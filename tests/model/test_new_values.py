"""A model with new parameter values costs little, and is just what a fresh build would give."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import switchsim
from switchsim.expressions.tree import call
from switchsim.kernels.compile import dependencies, tables
from switchsim.model.network import compiled
from switchsim.model.point import build_point

NETWORK = {
    "network": {
        "species": {"A": 4, "B": "2 * A"},
        "parameters": {
            "k": 3,
            "K": 10,
            "n": 3,
            "decay": 0.1,
            "slow": "decay / 2",
            "onset": 5,
            "pulse": "if(time < onset, 1, k)",
            "dose": 1,
        },
        "outputs": {"total": "A + n * B"},
        "reactions": [
            {"equation": "0 -> A", "propensity": "k / (1 + (B / K)^n)"},
            {"equation": "0 -> B", "propensity": "pulse * if(K > 1, A, total)"},
            {"equation": "2 A -> B", "rate": "slow * dose"},
            {"equation": "A -> 0", "rate": "decay"},
            {"equation": "B -> 0", "rate": "initial(decay) + initial(A)"},
            {"equation": "A + B -> 0", "propensity": "A * B * exp(-n) / (K + 1)"},
        ],
        "events": [{"when": "A > K", "set": {"dose": "dose * k", "B": "floor(B / 2)"}}],
    },
    "schedule": [{"time": 2, "set": {"network.parameters.decay": "3 * initial(decay)"}}],
}
PARAMETERS = [f"network.parameters.{name}" for name in ("k", "K", "n", "decay", "onset", "dose")]
# A rate of 0, a divisor of 1 and these exponents each give other code.
SPECIAL = st.sampled_from([0, 0.5, 1, 2, 3, 1 / 3])
changes = st.one_of(
    st.tuples(st.sampled_from(PARAMETERS), SPECIAL),
    st.tuples(st.just("network.species.A"), st.integers(0, 3)),
)


def forget():
    compiled._compiled.cache_clear()
    tables._without_rates.cache_clear()
    dependencies.dependencies.cache_clear()


def all_of(config):
    """What the kernel is given in each stage, as text, so that NaN and -0.0 compare exactly."""
    stages = []
    for network in build_point(config).networks:
        table = tables.tabulate(network)
        arrays = {name: array.tolist() for name, array in table.arrays.items()}
        stages.append((arrays, table.work, network.initial, network.variables, network.start))
    return repr(stages)


@settings(max_examples=settings().max_examples // 2)
@given(st.lists(changes, min_size=1, max_size=4))
def test_new_values_give_what_a_fresh_build_gives(changes):
    config = switchsim.load_config(NETWORK)
    for key, value in changes:
        all_of(config)
        config = switchsim.load_config(config, {key: value})
    reused = all_of(config)
    forget()
    fresh = switchsim.load_config(NETWORK, dict(changes))
    assert fresh == config
    assert all_of(fresh) == reused


def first_stage(config, key, value):
    return build_point(switchsim.load_config(config, {f"network.parameters.{key}": value})).model


def test_a_new_value_leaves_alone_what_it_does_not_reach():
    config = switchsim.load_config(NETWORK)
    forget()
    old = first_stage(config, "decay", 0.2)
    new = first_stage(config, "decay", 0.3)
    kept = [a is b for a, b in zip(old.reactions, new.reactions, strict=True)]
    assert kept == [True, False, False, False, False, True]  # time and initial() are never kept
    assert new.section.reactions is config.network.reactions


def test_a_new_rate_shares_the_code_and_a_new_threshold_the_dependencies():
    source = {"network": {**NETWORK["network"], "events": []}}
    config = switchsim.load_config(source)
    base, new_rate, new_threshold = (
        tables.tabulate(first_stage(config, key, value)).arrays
        for key, value in [("decay", 0.1), ("decay", 0.2), ("K", 20)]
    )
    assert new_rate["code"] is base["code"]
    assert (base["channel"]["rate"][3], new_rate["channel"]["rate"][3]) == (0.1, 0.2)
    assert new_threshold["factor_of"] is base["factor_of"]
    assert not np.array_equal(new_threshold["registers"], base["registers"])


def test_a_bad_value_is_refused_and_spoils_nothing():
    config = switchsim.load_config(NETWORK)
    before = all_of(config)
    with pytest.raises(switchsim.InputError, match=r"reactions\.2\.rate|reactions\.3\.rate"):
        switchsim.load_config(config, {"network.parameters.decay": -1})
    with pytest.raises(switchsim.InputError, match=r"species\.A = 0\.5: must be a whole number"):
        switchsim.load_config(config, {"network.species.A": 0.5})
    compiled._built.cache_clear()
    assert all_of(config) == before


def test_formulas_that_differ_in_the_sign_of_zero_are_not_shared():
    assert call("/", "x", 0.0) == call("/", "x", 0.0) != call("/", "x", math.copysign(0, -1))
