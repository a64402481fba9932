"""Names that are awkward in a dotted key."""

import csv
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same_results

import switchsim
from switchsim import InputError, load_config
from switchsim.config.dotted import join_key, matching_keys, short_keys, split_key, split_setting
from switchsim.config.load import parse_overrides
from switchsim.expressions.parser import name_text
from switchsim.loader import stored_config
from switchsim.model.point import build_point

NAMES = [
    *("PU.1", "Nkx2.5.a", "NF-kB", "my gene", "a. b", "A'", "5'UTR", '"q"', 'say "a.b"', "x[1]"),
    *("a=b", "a.b=c", "a`b", "a\\b.c", "1", "1.5", ".", "β.cat", "species", "k.scale", "#"),
]
RUN = {"trajectories": 2, "time": 2, "seed": 1}


def model(name, table):
    """The name is a species or a parameter, and the output `seen` shows its value."""
    network = {"species": {"A": 1}, "parameters": {}, "outputs": {"seen": name_text(name)}}
    network[table] = {**network[table], name: 1}
    return {"network": network, "run": RUN}


def values(config, name):
    """Its value in each stage of each point."""
    points = [build_point(config, index) for index in range(config.point_count)]
    return [network.start[name] for point in points for network in point.models]


@pytest.mark.parametrize("table", ["species", "parameters"])
@pytest.mark.parametrize("name", NAMES)
def test_any_name_is_set_and_swept(name, table):
    source = model(name, table)
    for spelling in json.dumps(name), f"`{name.replace('`', '``')}`":
        key = f"network.{table}.{spelling}"
        assert values(load_config(source, parse_overrides([f"{key} = 7"])), name) == [7]
        assert values(load_config(source | {"sweep": {key: [2, 3]}}), name) == [2, 3]
    spaced = {"from": 2, "to": 3, "count": 2}
    swept = load_config(source | {"sweep": {"network": {table: {name: spaced}}}})
    assert values(swept, name) == [2, 3]
    assert stored_config(swept.to_toml(), "stored") == load_config(swept) == swept
    assert values(load_config(swept, {key: 9}), name) == [9]
    assert matching_keys(spelling, swept.sweep) == list(swept.sweep)
    assert list(short_keys(swept.sweep).values()) == [name]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_is_scheduled(name):
    schedule = [{"time": 1, "set": {"network": {"parameters": {name: 4}}}}]
    source = model(name, "parameters") | {"schedule": schedule}
    key = f"schedule.0.set.network.parameters.{json.dumps(name)}"
    assert values(load_config(source), name) == [1, 4]
    assert values(load_config(source, {key: 5}), name) == [1, 5]
    assert values(load_config(source | {"sweep": {key: [6, 7]}}), name) == [1, 6, 1, 7]


HEAD = '[network]\nspecies = { PU = 1, "PU.1" = 1 }\n[sweep]\n'


@pytest.mark.parametrize(
    "key",
    [
        'network.species."PU.1"',
        "network.species.'PU.1'",
        "network.species.PU.1",
        'network.species."`PU.1`"',
        '"network.species.PU.1"',
        "'Network.Species.\"PU.1\"'",
        '"network.species"."PU.1"',
    ],
)
def test_the_spellings_in_a_file_agree(tmp_path, key):
    path = tmp_path / "a.toml"
    path.write_text(f"{HEAD}{key} = [2, 3]\n")
    assert load_config(path).sweep == {'network.species."PU.1"': (2, 3)}
    path.write_text(f"{HEAD}{key} = [2, -3]\n")
    with pytest.raises(InputError, match=r'line 4: sweep.network.species."PU.1" = -3'):
        load_config(path)


def test_a_name_is_not_confused_with_its_beginning():
    source = {"network": {"species": {"PU": 1, "PU.1": 1}}}
    both = load_config(source | {"sweep": {"network.species.PU": [2], "network.species.PU.1": [3]}})
    assert build_point(both).models[0].initial.tolist() == [2, 3]
    with pytest.raises(InputError, match=r"did you mean PU\.1"):
        load_config(model("PU.1", "species"), {"network.species.PU": 5})
    with pytest.raises(InputError, match="set twice"):
        load_config(source, {"network.species.PU.1": 5, 'network.species."PU.1"': 6})
    with pytest.raises(InputError, match="quote a name with a dot"):
        load_config({"network": {"species": {"PU": {"1": 0}}}})


def test_a_name_that_needs_no_quotes_keeps_its_column():
    sweep = {'network.species."NF-kB 2"': [1]}
    config = load_config(model("NF-kB 2", "species") | {"sweep": sweep})
    assert list(config.sweep) == ["network.species.NF-kB 2"]


def test_a_degenerate_parameter_may_have_a_dot():
    source = {"degenerate": {"phi": "`r.1` - x", "parameters": {"r.1": 1}}}
    config = load_config(source, {"degenerate.parameters.r.1": 2})
    assert config.degenerate.parameters == {"r.1": 2}


def test_a_dotted_name_goes_through_shards_and_tables(tmp_path):
    config = load_config(model("PU.1", "species") | {"sweep": {"network.species.PU.1": [2, 3]}})
    parts = [tmp_path / f"{index}.h5" for index in range(2)]
    for index, part in enumerate(parts):
        switchsim.run(config, part, shard=(index, 2)).close()
        switchsim.run(config, part, shard=(index, 2), resume=True).close()
    with (
        switchsim.merge(parts, tmp_path / "merged.h5") as merged,
        switchsim.run(config, tmp_path / "whole.h5") as whole,
    ):
        assert_same_results(merged, whole)
        rows = csv.DictReader(io.StringIO(switchsim.export(merged, "timecourse")))
        assert {row['network.species."PU.1"'] for row in rows} == {"2", "3"}
        for typed in "PU.1", '"PU.1"', "species.`PU.1`":
            (point,) = switchsim.analyze(merged, point={typed: 3})["points"]
            assert point["index"] == 1


@given(st.text("a1.=\"'`\\ é", min_size=1).map(str.strip).filter(bool))
def test_joining_and_splitting_are_inverse(name):
    assert split_key(join_key("network", "species", name)) == ["network", "species", name]
    key = f"network.species.{json.dumps(name)}"
    assert split_setting(f'{key} = "a = b"') == (key, '"a = b"')
