"""Every exact kernel's seeds keep their meaning, whichever models it is chosen for."""

import json
from pathlib import Path

import promised
import pytest
import tomli

import switchsim
from switchsim.simulate import network as network_method

PINNED = tomli.loads((Path(__file__).parent / "stream_pins.toml").read_text("utf-8"))


@pytest.mark.parametrize("name", PINNED)
def test_a_seed_gives_the_pinned_trajectories(name, monkeypatch):
    source = dict(PINNED[name])
    pinned = source.pop("pin")
    if pinned[0] != "network lanes":
        monkeypatch.setattr(network_method, "suits_lanes", lambda network: False)
    with switchsim.run(switchsim.load_config(source), workers=1) as result:
        pin = [*result.point().streams[-1], promised.digest(result)]
    if pinned[:2] == pin[:2]:
        assert pinned == pin, "raise the kernel's stream number"
    assert pinned == pin, f"stream_pins.toml needs, for {name}: pin = {json.dumps(pin)}"
