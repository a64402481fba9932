"""Programs written against an earlier release keep working, and its seeds keep their meaning."""

import json
from pathlib import Path

import numpy as np
import promised
import pytest
import tomli

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted((Path(__file__).parent / "released").glob("*.json"))
}
CHANGED = tomli.loads((Path(__file__).parent / "changed_streams.toml").read_text("utf-8"))


def assert_same_trajectories(name, now, then):
    """A kernel and stream number stand for one set of trajectories; the lanes keep theirs."""
    released = (then["kernels"], then.get("streams", [1]))
    if "lanes" in then["kernels"]:
        assert (now["kernels"], now["streams"]) == released
    if "trajectories" not in then:
        np.testing.assert_allclose(now["final_state"], then["final_state"], rtol=1e-6)
    elif (now["kernels"], now["streams"]) == released:
        assert now["trajectories"] == then["trajectories"], "raise the kernel's stream number"
    else:
        pin = [now["kernels"][0], now["streams"][0], now["trajectories"]]
        pinned = CHANGED.get(name, [])
        if pinned[:2] == pin[:2]:
            assert pinned == pin, "raise the kernel's stream number"
        assert pinned == pin, f"changed_streams.toml needs: {name} = {json.dumps(pin)}"


def test_there_is_a_release_to_compare_with():
    assert RELEASES


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_is_still_there(release):
    flags = promised.flags()
    for command, released in RELEASES[release]["flags"].items():
        assert set(released) <= set(flags[command]), command


@pytest.mark.parametrize("release", RELEASES)
def test_an_estimate_has_every_key(release):
    assert set(RELEASES[release]["estimate"]) <= set(promised.estimate_keys())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", promised.NAMES)
def test_a_model_gives_all_that_it_gave(name, tmp_path):
    now = promised.observe(name, tmp_path)
    records = [
        release["models"][name] for release in RELEASES.values() if name in release["models"]
    ]
    assert records
    for then in records:
        assert_same_trajectories(name, now, then)
        for command, keys in then["keys"].items():
            assert set(keys) - set(now["keys"][command]) == set(), command
        # New columns go last, since scripts also pick columns by position.
        for table, header in then["columns"].items():
            assert now["columns"][table][: len(header)] == header, table
        for array, dimensions in then["datasets"].items():
            assert now["datasets"][array] == dimensions, array
