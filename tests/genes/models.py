"""Small ways to build a [genes] model, or to see it refused."""

import pytest

import switchsim
from switchsim.model.point import build_point

TOGGLE = ["A -| B", "B -| A"]


def model(overrides=None, **genes):
    return build_point(switchsim.load_config({"genes": genes}, overrides)).model


def edges_of(built):
    return {f"{edge.source} {edge.sign.value} {edge.target}" for edge in built.wiring.edges}


def refusal(config):
    """The message, which must be one short, printable line."""
    with pytest.raises(switchsim.InputError) as caught:
        switchsim.load_config(config)
    message = str(caught.value)
    assert message.isprintable()
    assert len(message) < 600
    return message
